"""The editable model behind the Build page, and its controls."""
