import subprocess
import sys
from pathlib import Path

from hawkes_explorer.app.state import State

# In a process of its own, because a server changes Panel's global state.
VISIT_AND_LEAVE = """
import asyncio, gc
import panel as pn
from benchmarks.visitors import Visitor
from hawkes_explorer import Catalog
from hawkes_explorer.app.server import usable_port
from hawkes_explorer.app.shell import visit

def catalogs():
    gc.collect()
    return sum(type(each) is Catalog for each in gc.get_objects())

async def main():
    port = usable_port("127.0.0.1", 0)
    brief = {"check_unused_sessions_milliseconds": 200, "unused_session_lifetime_milliseconds": 3000}
    server = pn.serve(lambda: visit(), port, "127.0.0.1", show=False, start=False, verbose=False, **brief)
    server.start()
    visitor = await Visitor.arrive(f"http://127.0.0.1:{port}/", "example=exponential&events=5000")
    await visitor.headline()
    assert catalogs() > 0
    visitor.leave()
    async with asyncio.timeout(90):
        while server.get_sessions() or catalogs():
            await asyncio.sleep(1)

asyncio.run(main())
"""


def test_leaving_in_the_middle_of_a_job_tells_no_page():
    state, told = State(), []
    state.load_example("poisson", 1000)

    def leave(progress):
        state.jobs.param.watch(told.append, "busy")
        state.close()

    state.jobs.run("Testing", leave, told.append, lane="tests")
    assert (told, state.catalog, state.fit) == ([], None, None)


def test_the_server_lets_go_of_a_visitors_events():
    subprocess.run([sys.executable, "-c", VISIT_AND_LEAVE], cwd=Path(__file__).parents[2], check=True)
