import threading
from concurrent.futures import ThreadPoolExecutor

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
