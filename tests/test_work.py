import os
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from hawkes_explorer.errors import InputError
from hawkes_explorer.work import lazy, replacing, thread_count


def test_a_failed_write_leaves_the_old_file_whole(tmp_path):
    target = tmp_path / "fit.json"
    target.write_text("old")
    with pytest.raises(KeyboardInterrupt), replacing(target) as scratch:
        scratch.write_text("half of the new")
        raise KeyboardInterrupt
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_a_path_that_cannot_be_written_is_named(tmp_path):
    with pytest.raises(InputError, match="Cannot write"), replacing(tmp_path / "no" / "fit.json") as scratch:
        scratch.write_text("new")


def test_lazy_computes_once_for_each_instance_and_instances_do_not_wait_for_one_another():
    both_inside, calls = threading.Barrier(2, timeout=30), []

    class Holder:
        @lazy
        def value(self):
            calls.append(self)
            both_inside.wait()
            return id(self)

    holders = [Holder(), Holder()] * 3
    with ThreadPoolExecutor(6) as pool:
        assert list(pool.map(lambda holder: holder.value, holders)) == list(map(id, holders))
    assert len(calls) == 2


def test_a_bad_thread_count_is_named(monkeypatch):
    monkeypatch.setenv("HAWKES_EXPLORER_THREADS", "0")
    with pytest.raises(InputError, match="HAWKES_EXPLORER_THREADS"):
        thread_count()


def save(path, text="new"):
    with replacing(path) as scratch:
        scratch.write_text(text)


def test_saving_keeps_links_and_modes(tmp_path):
    real, link, twin = tmp_path / "real.json", tmp_path / "link.json", tmp_path / "twin.json"
    real.write_text("old")
    real.chmod(0o600)
    link.symlink_to(real.name)
    with replacing(link) as scratch:
        scratch.write_text("new")
        assert scratch.stat().st_mode & 0o077 == 0
    assert (link.is_symlink(), real.read_text(), real.stat().st_mode & 0o777) == (True, "new", 0o600)
    twin.hardlink_to(real)
    save(twin, "newer")
    assert (real.read_text(), len(list(tmp_path.iterdir()))) == ("newer", 3)


def test_a_new_file_has_the_usual_mode_and_a_link_to_it_may_come_first(tmp_path):
    (tmp_path / "usual").touch()
    (tmp_path / "link").symlink_to("new")
    save(tmp_path / "link")
    assert (tmp_path / "new").stat().st_mode == (tmp_path / "usual").stat().st_mode


def test_a_pipe_is_written_to_and_stays_a_pipe(tmp_path):
    pipe = tmp_path / "pipe"
    os.mkfifo(pipe)
    reader = os.open(pipe, os.O_RDONLY | os.O_NONBLOCK)
    save(pipe)
    assert (os.read(reader, 10), pipe.is_fifo()) == (b"new", True)
    os.close(reader)


def test_the_longest_legal_name_is_saved_and_other_paths_get_a_plain_message(tmp_path):
    save(tmp_path / ("n" * 250 + ".json"))
    assert [path.read_text() for path in tmp_path.iterdir()] == ["new"]
    (tmp_path / "loop").symlink_to("loop")
    for path in (tmp_path / ("n" * 300), tmp_path, tmp_path / "loop"):
        with pytest.raises(InputError, match="Cannot write"):
            save(path)


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs a device that is always full")
@pytest.mark.parametrize("arguments", [["--help"], ["inspect", "a.csv"], ["inspect", "a.csv", "--json"]])
def test_a_full_standard_output_gets_a_plain_message(arguments, tmp_path):
    (tmp_path / "a.csv").write_text("time\n1.5\n2.25\n7\n")
    with Path("/dev/full").open("w") as full:
        command = [sys.executable, "-m", "hawkes_explorer", *arguments]
        done = subprocess.run(command, cwd=tmp_path, stdout=full, stderr=subprocess.PIPE, text=True)
    assert (done.returncode, done.stderr.count("\n")) == (1, 1)
    assert "standard output: No space left" in done.stderr
