"""The one engine behind every fit by likelihood: smooth kernels, EM's steps, formulas, and space.

Each target has unknowns θ of its own, and they maximise

    Σ log λ(tₙ) − ∫ λ(t) dt − ½ Σ pₖ (θₖ − mₖ)²,    with lowₖ ≤ θₖ ≤ highₖ,

where the sum runs over the target's events, and its rate is a sum of terms:

    λ(t) = μ(t) + Σ φʲ(t − s) · fʲ(m), over the earlier events (s, m) of each source j.

With states, or in a nonlinear fit, that sum is multiplied by exp(w · z(t)).

| Piece | Module | Its job |
|---|---|---|
| Basis | `bases` | What a kernel is a weighted sum of |
| Term | `terms` | A part of the rate: its value and derivatives at any instant, and its integral |
| Link | `link` | That factor, where the rate is not the plain sum |
| Constraints | `targets` | Ruled-out links are no source, and mirror images share their unknowns |
| Objective | `objective` | The log-likelihood to second order, from one pass over the events |
| Penalty, optimiser | `optimiser` | The priors p, m and the bounds; and one bounded Newton ascent |
| Covariance | `covariance` | The unknowns without each time block, from which all intervals come |
"""
