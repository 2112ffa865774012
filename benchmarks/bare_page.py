"""The yardstick for the app: a Panel page whose slider updates `?figures=N` figures and computes nothing.

`python -m benchmarks.bare_page` serves it on 127.0.0.1. With `frame=1`, it stands in an empty template.
"""

import math
import socket

import numpy as np
import panel as pn
import panel_material_ui as pmui
from bokeh.models import ColumnDataSource
from bokeh.plotting import figure

X = np.linspace(0, 1, 100)
CURVES = [np.exp(-X * (1 + step / 10)) for step in range(61)]


def page() -> pn.Column | pmui.Page:
    count = int(pn.state.session_args["figures"][0])
    sources = [
        ColumnDataSource({"x": X, "y": CURVES[30]}, name=f"kernels:{k}:estimate") for k in range(count)
    ]
    columns = math.ceil(math.sqrt(count))
    size = {"width": 1200 // columns, "height": 700 // math.ceil(count / columns)}
    figures = [figure(x_range=(0, 1), y_range=(0, 1), toolbar_location=None, **size) for _ in sources]
    for plot, source in zip(figures, sources, strict=True):
        plot.line("x", "y", source=source)

    @pn.io.hold()
    def moved(position: int) -> None:
        for source in sources:
            source.data = {"x": X, "y": CURVES[position]}

    slider = pmui.IntSlider(label="Bare", value=30, end=len(CURVES) - 1)
    pn.bind(moved, slider, watch=True)
    body = pn.Column(slider, pn.GridBox(*figures, ncols=columns))
    return pmui.Page(title="Bare", main=[body]) if "frame" in pn.state.session_args else body


if __name__ == "__main__":
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    host = f"127.0.0.1:{port}"
    server = pn.serve(page, port, "127.0.0.1", websocket_origin=host, show=False, start=False, verbose=False)
    server.start()
    print(f"http://{host}/", flush=True)
    server.io_loop.start()
