import io
import re
from html import unescape
from xml.etree import ElementTree

import numpy as np
import pytest
from PIL import Image

import hawkes_explorer as hx
from hawkes_explorer.estimation import fit_counts
from hawkes_explorer.export import write_report
from hawkes_explorer.export.laws import as_plotted, refitted_laws
from hawkes_explorer.export.report import report_html
from hawkes_explorer.plots.backends.matplotlib import _fonts_for, image
from hawkes_explorer.plots.chart.grid import Axis, Cell, Chart, Line, message
from hawkes_explorer.plots.figures.events import events_chart
from hawkes_explorer.plots.figures.kernels import kernel_chart
from hawkes_explorer.plots.figures.network import link_chart
from tests.plots.fits import ODD_NAMES, chain, example


def svg_texts(chart):
    return {element.text for element in ElementTree.fromstring(image(chart, "svg")).findall(".//{*}text")}


def test_an_svg_keeps_names_and_durations_as_text():
    fit, _ = chain()
    assert {"<b>x</b> → $$x$$", "2 min", "φ (per minute)"} <= svg_texts(kernel_chart(fit, pairs=[(1, 0)]))
    assert set(ODD_NAMES) <= svg_texts(link_chart(fit))
    assert svg_texts(message("No <marks>.")) == {"No <marks>."}


def test_an_image_shows_rates_in_the_unit_of_its_label():
    line = Line([0, 1], np.array([0, 500]) / 86400)
    assert "400" in svg_texts(Chart([Cell("a\x00b", [line])], Axis(), Axis("per day", factor=86400)))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("format", ["png", "svg"])
def test_names_in_other_scripts_give_no_warning_and_use_any_font_that_has_them(format):
    def drawn(title):
        return image(Chart([Cell(title, [Line([0, 1], [0, 1])])], Axis(), Axis()), format)

    assert ("神経".encode() in drawn("神経 \U0010fffd")) == (format == "svg")
    families, lacking = _fonts_for({ord("é"), ord("𝒜"), 0x10FFFD})  # Matplotlib's own STIX has the second.
    assert families and lacking == {0x10FFFD}
    assert drawn("𝒜") != drawn("𝒞")


def test_a_png_holds_the_events_on_an_axis_of_dates():
    chart = events_chart(hx.examples.load("new_zealand"))
    pixels = np.asarray(Image.open(io.BytesIO(image(chart))).convert("RGB"), dtype=int)
    assert pixels.shape[1] > 1000 and np.mean(pixels[..., 2] > pixels[..., 0] + 40) > 0.01


def test_a_report_holds_the_numbers_the_laws_and_nothing_from_elsewhere():
    first, truth = example("exponential")
    fit = first.refit(n_quad=9)
    view = {
        "truth": truth,
        "laws": refitted_laws(fit, {(0, 0): first.fit_law(family="exponential", low=1, high=20)}),
    }
    html = report_html(fit, "<i>Title</i>", notes=["A <note>."], script="x = 1 < 2", view=view)
    text = unescape(re.sub(r"<[^>]*>", " ", html))
    law = fit.fit_law(family="exponential", low=1, high=20)
    for expected in (
        f"{fit.norms[0, 0]:.3f}",
        fit.summary(),
        as_plotted(fit, (0, 0), law)[1],
        fit.goodness().sentences["ks"],
    ):
        assert expected in text
    assert all(each in text for each in ("<i>Title</i>", "A <note>.", "x = 1 < 2", "truth"))
    assert html.count("<svg") == 8 and "<script" not in html
    assert not re.findall(r'(?:src|href)="(?!#|data:)', html)


def test_a_report_of_saved_counts_says_why_it_has_no_residuals(tmp_path):
    fit, _ = example("exponential")
    write_report(
        tmp_path / "report.html", fit_counts(fit.counts, fit.settings, cls=hx.Fit), notes=["3 files."]
    )
    html = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "hold no events" in html and "3 files." in html and 'id="qq"' not in html


def test_a_report_that_fails_leaves_the_old_one(tmp_path):
    def stop(fraction, step):
        raise hx.InputError("Stopped.")

    (path := tmp_path / "report.html").write_text("old")
    with pytest.raises(hx.InputError):
        write_report(path, example("exponential")[0], progress=stop)
    assert path.read_text() == "old"
