"""The three renderers of a `Chart`: Bokeh for the app, HoloViews for notebooks, Matplotlib for files."""
