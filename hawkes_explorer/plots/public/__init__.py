"""The functions of `hx.plots`: each describes a chart, and returns it as HoloViews elements."""
