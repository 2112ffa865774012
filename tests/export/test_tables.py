import csv
import io

import numpy as np
import pandas as pd
import pytest

from hawkes_explorer.export.tables import csv_bytes, tables_of
from tests.plots.fits import chain, example


def cells(frame):
    return list(csv.reader(io.StringIO(csv_bytes(frame).decode("utf-8-sig"), newline="")))


def table(fit, name):
    return pd.read_csv(io.BytesIO(csv_bytes(tables_of(fit)[name].make(fit))))


@pytest.mark.parametrize("text", ["=1+1", "+A1", "-2+3", "@SUM(A1)", "  =1", "\tx", "＝1+1"])
@pytest.mark.parametrize("kind", [object, "string", "category"])
def test_a_formula_is_made_inert_in_a_cell_and_in_the_header(text, kind):
    assert cells(pd.DataFrame({text: pd.Series([text], dtype=kind)})) == [[f"'{text}"], [f"'{text}"]]


def test_other_text_and_all_numbers_are_left_alone():
    frame = pd.DataFrame(
        [["<b>x</b>", '$$x$$, "é"', "-1", -0.1 - 0.2, None]], columns=["a", "a", "b", "c", "d"]
    )
    assert cells(frame) == [["a", "a", "b", "c", "d"], ["<b>x</b>", '$$x$$, "é"', "-1", repr(-0.1 - 0.2), ""]]


def test_writing_a_table_leaves_it_unchanged():
    frame = pd.DataFrame({"name": ["=1+1"]})
    csv_bytes(frame)
    assert frame.to_dict("list") == {"name": ["=1+1"]}


def test_norms_are_listed_by_source_and_target_in_full():
    fit, _ = chain()
    norms = table(fit, "norms").set_index(["source", "target"])
    assert list(norms.index[norms.significant]) == [("<b>x</b>", "$$x$$"), ("$$x$$", "'=1+1")]
    assert list(norms.norm) == pytest.approx(fit.norms.ravel(), rel=1e-14)
    assert (norms.low < norms.norm).all() and (norms.norm < norms.high).all()


@pytest.mark.parametrize("method", ["galerkin", "em"])
def test_the_table_of_kernels_integrates_to_the_norm_within_its_band(method):
    fit = example("exponential")[0].refit(method=method, n_quad=10)
    rows = table(fit, "kernels")
    assert np.trapezoid(rows.kernel, rows.lag) == pytest.approx(fit.norms[0, 0])
    assert (rows.low <= rows.kernel + 1e-12).all() and (rows.kernel <= rows.high + 1e-12).all()


def test_every_table_has_rows_and_mark_functions_have_mean_one():
    fit, _ = example("marked_2d")
    assert all(len(table(fit, name)) for name in tables_of(fit))
    for _, rows in table(fit, "mark-functions").groupby("target"):
        assert np.average(rows.f, weights=rows.events) == pytest.approx(1)
    assert "mark-functions" not in tables_of(chain()[0])
