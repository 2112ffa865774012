import shutil
import socket
import subprocess
import sys

import pytest

from hawkes_explorer.archive import BadFilesError, cluster, estimate_archive
from hawkes_explorer.errors import InputError
from hawkes_explorer.estimation.counts.storage import load_counts

dask = pytest.importorskip("dask")
distributed = pytest.importorskip("distributed")


@pytest.fixture
def client():
    """A scheduler and one worker in this process, which talk over TCP as distant ones would."""
    local = distributed.LocalCluster(
        n_workers=1,
        threads_per_worker=1,
        processes=False,
        protocol="tcp",
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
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
    flags = "--no-nanny --no-dashboard --nthreads 1 --host 127.0.0.1 --dashboard-address 127.0.0.1:0"
    command = [sys.executable, "-m", "distributed.cli.dask_worker", client.scheduler.address, *flags.split()]
    with subprocess.Popen(command, stderr=subprocess.DEVNULL) as victim:

        def kill_midway(fraction, step):
            if step.startswith("8 of"):
                victim.kill()

        try:
            client.wait_for_workers(2, timeout=120)
            fit = estimate_archive(days, **settings, scheduler=client, progress=kill_midway)
            assert victim.poll() is not None
        finally:
            victim.kill()
    assert_same_counts(fit.counts, whole.counts)


def test_the_work_is_kept_when_the_scheduler_stops(client, days, settings, tmp_path, monkeypatch):
    def stop_midway(fraction, step):
        if step.startswith("5 of") and scheduler.status.name == "running":
            local.sync(scheduler.close)

    local, scheduler, kept = client.cluster, client.cluster.scheduler, tmp_path / "days.counts"
    client.close()
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 2)
    with pytest.raises(InputError, match="scheduler stopped answering"):
        estimate_archive(
            days, **settings, scheduler=scheduler.address, save_counts=kept, progress=stop_midway
        )
    assert len(load_counts(kept).files) >= 5
    with dask.config.set({"distributed.comm.timeouts.connect": 0.2}):
        local.close()


def test_an_address_with_no_scheduler_gets_a_plain_message(days, monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.2)
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        with pytest.raises(InputError, match="No Dask scheduler answers"):
            estimate_archive(days, scheduler=f"tcp://127.0.0.1:{reserved.getsockname()[1]}")


def test_a_worker_that_lacks_the_package_stops_the_fit_and_lives(client, days, settings, tmp_path):
    client.cluster.scale(0)
    lacking = (
        "import sys; sys.modules['hawkes_explorer'] = None; import distributed.cli.dask_worker as w; w.main()"
    )
    flags = "--no-nanny --no-dashboard --nthreads 1 --host 127.0.0.1 --dashboard-address 127.0.0.1:0"
    command = [sys.executable, "-c", lacking, client.scheduler.address, *flags.split()]
    with subprocess.Popen(command, stderr=subprocess.DEVNULL, cwd=tmp_path) as worker:
        try:
            client.cluster.sync(client.cluster._correct_state)
            with pytest.raises(InputError, match=r'pip install "hawkes-explorer\[dask\]'):
                estimate_archive(days, **settings, scheduler=client)
            assert worker.poll() is None
        finally:
            worker.kill()
