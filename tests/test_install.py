"""The package works away from its checkout."""

import os
import subprocess
import sys
import zipfile
from pathlib import Path

from hatchling.builders.wheel import WheelBuilder

ROOT = Path(__file__).parent.parent


def run(code, folder, **variables):
    """What a fresh interpreter prints."""
    done = subprocess.run(
        [sys.executable, "-c", code], cwd=folder, env=os.environ | variables, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return done.stdout.split()


def test_the_wheel_carries_every_file_and_the_real_examples(tmp_path):
    (wheel,) = WheelBuilder(str(ROOT)).build(directory=str(tmp_path), versions=["standard"])
    site = tmp_path / "site"
    with zipfile.ZipFile(wheel) as archive:
        archive.extractall(site)
    sources = [
        p for p in (ROOT / "hawkes_explorer").rglob("*") if p.is_file() and "__pycache__" not in p.parts
    ]
    assert [path for path in sources if not (site / path.relative_to(ROOT)).exists()] == []
    code = "import hawkes_explorer as hx; print(hx.__file__, len(hx.examples.load('italy')))"
    home, n_events = run(code, tmp_path, PYTHONPATH=str(site))
    assert Path(home).is_relative_to(site)
    assert n_events == "35020"


def test_the_first_page_loads_no_pandas(tmp_path):
    code = "import sys; from hawkes_explorer.app import server, shell; shell.draw_ahead()"
    code += "; print(*sys.modules)"
    assert not {"pandas", "holoviews", "matplotlib"} & set(run(code, tmp_path))


def test_the_library_loads_neither_panel_nor_holoviews(tmp_path):
    code = "import sys, hawkes_explorer as hx; hx.estimate, hx.read_catalog, hx.examples; print(*sys.modules)"
    assert not {"panel", "holoviews", "bokeh"} & set(run(code, tmp_path))
