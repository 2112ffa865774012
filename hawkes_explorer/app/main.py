"""The app, for `panel serve hawkes_explorer/app/main.py --address 127.0.0.1`."""

from hawkes_explorer.app.shell import visit

if __name__.startswith("bokeh_app"):
    visit().servable()
