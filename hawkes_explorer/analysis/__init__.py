"""What a user asked for, as one immutable value, and the results that follow from it.

`value` defines the Analysis, `requests` lists what can be asked of its fit, and `results` computes it.
`script`, `outputs` and `saving` write it as Python, as a report and as a file.
"""
