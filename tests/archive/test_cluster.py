import shutil
import socket

import psutil
import pytest

from hawkes_explorer.archive import BadFilesError, cluster, estimate_archive
from hawkes_explorer.errors import InputError

distributed = pytest.importorskip("distributed")


@pytest.fixture(scope="module")
def client():
    local = distributed.LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0", "dashboard": False},
    )
    with local, distributed.Client(local, set_as_default=False) as connected:
        yield connected


def test_counts_equal_those_of_one_process(client, days, settings, whole, assert_same_counts):
    fit = estimate_archive(days, **settings, scheduler=client.scheduler.address)
    assert_same_counts(fit.counts, whole.counts)


def test_a_bad_file_is_named_and_the_callers_client_stays_open(client, days, settings, tmp_path):
    shutil.copy(days[0], tmp_path)
    (tmp_path / "empty.csv").touch()
    with pytest.raises(BadFilesError, match=r"empty\.csv"):
        estimate_archive(tmp_path, **settings, scheduler=client)
    assert client.status == "running"


def test_counts_are_the_same_when_a_worker_is_killed(client, days, settings, whole, assert_same_counts):
    victim = psutil.Process(next(iter(client.cluster.workers.values())).pid)

    def kill_midway(fraction, step):
        if step.startswith("6 of") and victim.is_running():
            victim.kill()

    fit = estimate_archive(days, **settings, scheduler=client, progress=kill_midway)
    assert not victim.is_running()
    assert_same_counts(fit.counts, whole.counts)


def test_an_address_with_no_scheduler_gets_a_plain_message(days, monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.2)
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        with pytest.raises(InputError, match="No Dask scheduler answers"):
            estimate_archive(days, scheduler=f"tcp://127.0.0.1:{reserved.getsockname()[1]}")
