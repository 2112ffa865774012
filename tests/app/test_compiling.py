import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import hawkes_explorer
from hawkes_explorer import compiling

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="Windows always has a folder for the user.")

KERNEL = "import numba\n\n@numba.njit(cache=True)\ndef double(x):\n    return 2 * x\n"
START = (
    "import numba; from hawkes_explorer.kernel import double; double(1); print(len(double.stats.cache_hits))"
)


def test_a_second_start_compiles_nothing_when_neither_install_nor_home_is_writable(tmp_path):
    package = tmp_path / "hawkes_explorer"
    package.mkdir()
    for name in ("__init__.py", "compiling.py", "errors.py"):
        shutil.copy(Path(hawkes_explorer.__file__).with_name(name), package)
    (package / "kernel.py").write_text(KERNEL)
    # A file where a folder should be stops even root from writing there.
    (blocked := package / "__pycache__").touch()
    environment = {"HOME": str(blocked), "TMPDIR": str(tmp_path), "PATH": os.environ["PATH"]}
    hits = [
        subprocess.check_output([sys.executable, "-c", START], cwd=tmp_path, env=environment)
        for _ in range(2)
    ]
    assert list(map(int, hits)) == [0, 1]
    assert list(tmp_path.glob("hawkes-explorer-*/*/*.nbc"))


def test_a_folder_that_others_can_write_is_not_used(tmp_path, monkeypatch):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    usual = compiling._private_folder()
    assert compiling._private_folder() == usual
    usual.chmod(0o777)
    assert compiling._private_folder() != usual
