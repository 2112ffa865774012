import asyncio
import threading
from functools import partial

import numba
import pytest

from hawkes_explorer.analysis.sharing import shared
from hawkes_explorer.app.jobs import COMPILING, Jobs, Latest
from hawkes_explorer.errors import Cancelled, InputError
from hawkes_explorer.work import silent


def test_only_the_newest_waiting_work_runs(until):
    gate, computed, shown = threading.Event(), [], []

    def work(position):
        gate.wait()
        computed.append(position)
        return position

    async def drag():
        latest = Latest(pytest.fail)
        for position in range(50):
            latest.submit(partial(work, position), shown.append)
        gate.set()
        await until(lambda: not latest.busy)

    asyncio.run(drag())
    assert computed == shown == [0, 49]


def test_dropped_work_is_stopped_and_never_shown(until):
    gate, outcomes = threading.Event(), []

    async def drop():
        latest = Latest(outcomes.append)

        def work():
            gate.wait()
            latest.check(0.5, "")
            outcomes.append("went on")

        latest.submit(work, outcomes.append)
        latest.drop()
        latest.submit(lambda: "next", outcomes.append)
        gate.set()
        await until(lambda: not latest.busy)

    asyncio.run(drop())
    assert outcomes == ["next"]


def test_a_job_reports_progress_and_stops_when_cancelled(until):
    gate, outcomes = threading.Event(), []

    def work(progress):
        progress(0.4, "Counting pairs")
        gate.wait()
        try:
            progress(0.5, "Counting pairs")
        except Cancelled:
            outcomes.append("stopped")

    async def cancel():
        jobs = Jobs()
        jobs.run("Estimating", work, outcomes.append)
        await until(lambda: jobs.progress == 0.4)
        assert jobs.busy
        assert jobs.step == "Estimating · Counting pairs"
        jobs.cancel()
        assert not jobs.busy
        gate.set()
        await until(lambda: outcomes)

    asyncio.run(cancel())
    assert outcomes == ["stopped"]


def test_a_job_supersedes_the_one_before_it_in_its_lane(until):
    gate, shown = threading.Event(), []

    async def both():
        jobs = Jobs()
        jobs.run("First", lambda progress: gate.wait(), shown.append)
        jobs.run("Other lane", lambda progress: gate.wait() and "other", shown.append, lane="other")
        jobs.run("Second", lambda progress: gate.wait() and "second", shown.append)
        gate.set()
        await until(lambda: not jobs.busy)

    asyncio.run(both())
    assert sorted(shown) == ["other", "second"]


@pytest.mark.parametrize(
    ("error", "message"),
    [(InputError("Too few. Add more."), "Too few. Add more."), (KeyError("/secret/path"), "(KeyError)")],
)
def test_a_failure_becomes_a_plain_message(error, message):
    def work(progress):
        raise error

    jobs = Jobs()
    jobs.run("Estimating", work, pytest.fail)
    assert message in jobs.error
    assert "secret" not in jobs.error
    assert not jobs.busy


def test_compiling_is_announced():
    jobs, steps = Jobs(), []
    jobs.param.watch(lambda event: steps.append(event.new), "step")
    jobs.run("Estimating", lambda progress: numba.njit(lambda x: x + 1)(1), steps.append)
    assert steps == ["Estimating", f"Estimating · {COMPILING}", 2]


def test_visitors_who_ask_together_share_one_computation():
    gate, computed, results = threading.Event(), [], []

    def compute():
        gate.wait()
        computed.append(threading.Event())
        return computed[-1]

    threads = [
        threading.Thread(target=lambda: results.append(shared("key", compute, silent))) for _ in range(5)
    ]
    for thread in threads:
        thread.start()
    gate.set()
    for thread in threads:
        thread.join()
    assert len(computed) == 1
    assert results == computed * 5
