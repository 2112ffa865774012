import asyncio
import json
import re
import subprocess
import sys

from bokeh.core.property.descriptors import PropertyDescriptor
from bokeh.document import Document
from bokeh.plotting import figure
from bokeh.themes import built_in_themes

from hawkes_explorer.app import shortcuts, warming
from hawkes_explorer.app.jobs import at_once_if_ready
from hawkes_explorer.app.shell import Shell
from hawkes_explorer.app.state import State


def test_a_page_that_was_drawn_before_is_built_whole_and_other_work_leaves_the_event_loop(state):
    first = Shell(state)

    async def arrive(seed):
        later = State()
        with at_once_if_ready():
            later.load_example("exponential", 5000, seed)
        app, busy = Shell(later), later.jobs.busy
        later.jobs.cancel()
        return app.pages["explore"].headline.readout.html, app.verdict.verdict, busy

    assert asyncio.run(arrive(0)) == (
        first.pages["explore"].headline.readout.html,
        first.verdict.verdict,
        False,
    )
    assert asyncio.run(arrive(1))[1:] == (None, True)


def test_the_shortcuts_change_nothing_that_bokeh_sends(monkeypatch):
    def sent(theme):
        document, plot = Document(), figure()
        plot.line([0, 1], [2, 3])
        document.add_root(plot)
        document.theme = theme
        text = json.dumps(document.to_json(deferred=False), sort_keys=True)
        return re.sub(r'"p\d+"', "id", text), plot.background_fill_color

    themes = (None, built_in_themes["dark_minimal"], None)
    before = [sent(theme) for theme in themes]
    for name in ("_get_default", "has_unstable_default"):
        monkeypatch.setattr(PropertyDescriptor, name, getattr(PropertyDescriptor, name))
    try:
        shortcuts.take_shortcuts()
        assert [sent(theme) for theme in themes] == before
    finally:
        shortcuts.settings.perform_document_validation.unset_value()
        shortcuts.settings.perform_error_diagnostics.unset_value()


def test_compiling_ahead_starts_once_and_its_process_ends_with_the_server():
    server = subprocess.Popen([sys.executable, "-c", "input()"], stdin=subprocess.PIPE)
    process = warming.compile_ahead(server.pid)
    assert warming.compile_ahead(server.pid) is process
    assert process.stdin is None and process.poll() is None
    server.communicate(b"\n")
    assert process.wait(120) == 0
