"""Taking the results away: a report, tables, figures, the fit itself, and a script."""

from __future__ import annotations

import re
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import panel as pn

from hawkes_explorer.analysis import outputs
from hawkes_explorer.analysis.saving import analysis_text, recipe
from hawkes_explorer.analysis.script import script
from hawkes_explorer.app import forms, theme
from hawkes_explorer.app.downloads import Copyable, Download, Work
from hawkes_explorer.app.map import Map
from hawkes_explorer.app.opening import open_saved
from hawkes_explorer.app.pages.base import Page
from hawkes_explorer.app.pages.data.upload import Receiver
from hawkes_explorer.app.plot import Plot
from hawkes_explorer.app.state import State
from hawkes_explorer.app.text import Text, heading, help_line
from hawkes_explorer.errors import InputError
from hawkes_explorer.export.figures import Figure
from hawkes_explorer.export.tables import Table, csv_bytes
from hawkes_explorer.plots.chart.grid import Chart, message
from hawkes_explorer.readers import Upload
from hawkes_explorer.work import Progress

_BESIDE = (8, 10, 0, 0)
_CARD = {"border": theme.DIVIDER, "border-radius": "8px", "padding": "2px 4px 6px"} | theme.HOLDING


class ExportPage(Page):
    def __init__(self, state: State) -> None:
        super().__init__(state)
        self._inputs = forms.Inputs()
        self.subject = Text()
        self.table = self._inputs.watch(forms.choice("Table", [], ""), lambda _: self._describe_table())
        self.figure = self._inputs.watch(forms.choice("Figure", [], ""), lambda _: self._preview())
        self.title = forms.entry("Title", "")
        self.notes = forms.paragraphs("Notes", "Your own words, which follow the verdict.")
        self._inputs.watch(self.title, lambda text: state.ask(replace(state.analysis, title=text)))
        self._inputs.watch(self.notes, lambda text: state.ask(replace(state.analysis, notes=text)))
        self.preview = Plot(state, "preview", min_height=260)
        self.map = Map(state, "preview-map", 520)
        self._previews = (
            pn.Column(self.preview, sizing_mode="stretch_both", styles=theme.HOLDING),
            forms.stack(self.map, visible=False),
        )
        self.script = Copyable(
            action="Copy as Python", sizing_mode="stretch_width", css_classes=["script"], margin=(4, 10)
        )
        self._figures: dict[str, Figure] = {}
        self._tables: dict[str, Table] = {}
        self.upload = Receiver(self._open, state.jobs.fail, lambda _: None, "Open a saved file")
        self.upload.button.param.update(accept=".json", size="small", sizing_mode=None, margin=(6, 10))
        self.downloads = {
            "report": Download(state, "Download the report", self._report, "contained"),
            "analysis": Download(state, "Save the analysis", self._analysis, "contained"),
            "script": Download(state, "Download the script", self._script),
            "fit": Download(state, "Save the fit", self._fit),
            "table": Download(state, "CSV", self._table, margin=_BESIDE),
            "png": Download(state, "PNG", lambda: self._image("png"), margin=_BESIDE),
            "svg": Download(state, "SVG", lambda: self._image("svg"), margin=_BESIDE),
        }
        self.follow(self._update, "results")

    def _update(self) -> None:
        state, fit = self.state, self.state.fit
        for download in self.downloads.values():
            download.button.disabled = fit is None
        if fit is None:
            self.subject.value = "Nothing is fitted yet."
            return
        self.subject.value = (
            f"{state.source.title}: {fit.n_events:,} events, spectral radius {fit.spectral_radius:.3f}. "
            "Everything here is of the fit as it now stands on Explore."
        )
        self._inputs.write(self.title, state.analysis.title)
        self._inputs.write(self.notes, state.analysis.notes)
        self.title.helper_text = f"Empty for “{state.source.title}”."
        self.script.text, results = "", state.results

        def work(progress: Progress) -> tuple[Any, ...]:
            return script(results, progress), outputs.tables(results), outputs.figures(results, progress)

        state.jobs.run("Gathering the results", work, self._offer, lane="export")

    def _offer(self, found: tuple[Any, ...]) -> None:
        self.script.text, self._tables, self._figures = found
        for widget, items in ((self.table, self._tables), (self.figure, self._figures)):
            chosen = widget.value if widget.value in items else next(iter(items))
            self._inputs.write(widget, chosen, {item.title: name for name, item in items.items()})
        self._describe_table()
        self._preview()

    def _describe_table(self) -> None:
        self.table.helper_text = self._tables[self.table.value].help

    def _preview(self) -> None:
        figure = self._figures[self.figure.value]

        def make() -> Chart:
            try:
                return figure.make()  # type: ignore[return-value]  # A map is drawn below.
            except InputError as error:
                return message(str(error))

        self.figure.helper_text = figure.help
        is_map = self.figure.value.endswith("-map")
        self._previews[0].visible, self._previews[1].visible = not is_map, is_map
        if is_map:
            self.map.draw(figure.make)
        else:
            self.preview.show(message("Drawing…"))
            self.preview.draw(make)

    def _file_name(self, part: str, extension: str) -> str:
        source = self.state.source
        stem = Path(source.files[0]).name.split(".")[0] if source.files else source.example or source.title
        return f"{re.sub(r'[^A-Za-z0-9_]+', '-', stem).strip('-')[:40] or 'hawkes'}-{part}.{extension}"

    def _report(self) -> tuple[str, Work]:
        return self._file_name("report", "html"), partial(outputs.report, self.state.results)

    def _script(self) -> tuple[str, Work]:
        return self._file_name("script", "py"), partial(script, self.state.results)

    def _analysis(self) -> tuple[str, Work]:
        results = self.state.results
        return self._file_name("analysis", "json"), lambda progress: analysis_text(results)

    def _fit(self) -> tuple[str, Work]:
        results = self.state.results
        return self._file_name("fit", "json"), lambda progress: results.fit.to_json(recipe(results.analysis))

    def _table(self) -> tuple[str, Work]:
        results, name = self.state.results, self.table.value or "norms"
        return self._file_name(name, "csv"), lambda _: csv_bytes(
            outputs.tables(results)[name].make(results.fit)
        )

    def _image(self, format: str) -> tuple[str, Work]:
        results, name = self.state.results, self.figure.value or "kernels"

        def work(progress: Progress) -> bytes:
            from hawkes_explorer.plots.maps.files import image  # Matplotlib is slow to import.

            return image(outputs.figures(results, progress)[name].make(), format)

        return self._file_name(name, format), work

    def _open(self, uploads: list[Upload]) -> None:
        if not open_saved(self.state, uploads):
            cause = f"{uploads[0].name} is not a saved analysis, fit or model."
            self.state.jobs.fail(InputError(f"{cause} Open files of events on the Data page."))

    def __panel__(self) -> pn.Row:
        downloads = self.downloads
        report = _card(
            "Report",
            "One HTML file that opens offline: the verdict, the events, the estimate, and the laws and "
            "forecasts that you made.",
            self.title,
            self.notes,
            downloads["report"],
        )
        tables = _card(
            "Tables",
            "Numbers in full, safe to open in a spreadsheet. Dated events have their lags in seconds.",
            forms.pair(self.table, downloads["table"]),
        )
        fit = _card(
            "Save your work",
            "The analysis is all that you asked for, to open again here or on another computer. The fit "
            "is its model and settings, for a program. Neither holds the events.",
            forms.flow(downloads["analysis"], downloads["fit"], self.upload.button),
        )
        about = "Computes the numbers on screen again, with the library."
        code = _card("Script", about, downloads["script"], self.script)
        figures = _card(
            "Figures",
            "With the axes, components and overlays of Explore, on a white ground.",
            forms.pair(self.figure, downloads["png"], downloads["svg"]),
            *self._previews,
            sizing_mode="stretch_both",
        )
        left = pn.Column(
            self.subject, report, fit, tables, code, sizing_mode="stretch_both", styles=theme.PART
        )
        right = pn.Column(figures, sizing_mode="stretch_both", styles=theme.PART)
        return pn.Row(left, right, sizing_mode="stretch_both", styles=theme.BESIDE | {"padding": "6px 8px"})


def _card(title: str, help: str, *items: Any, sizing_mode: str = "stretch_width") -> pn.Column:
    parts = heading(title), help_line(help, margin=(0, 10, 2, 10)), *items
    return pn.Column(*parts, sizing_mode=sizing_mode, margin=5, styles=_CARD)
