import asyncio
import time

import pytest

from hawkes_explorer.app.state import State


@pytest.fixture
def state():
    """On a small example. With no event loop, all its work runs at once."""
    state = State()
    state.load_example("exponential", 5000)
    assert not state.jobs.error
    return state


@pytest.fixture
def until():
    """Let the event loop run until a condition holds."""

    async def wait(condition):
        deadline = time.monotonic() + 120
        while not condition():
            assert time.monotonic() < deadline
            await asyncio.sleep(0.002)

    return wait
