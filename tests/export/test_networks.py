import re
from html import unescape

import hawkes_explorer as hx
from hawkes_explorer.analysis.script import script
from hawkes_explorer.analysis.value import Source
from hawkes_explorer.app.state import State
from hawkes_explorer.export.report import report_html
from hawkes_explorer.export.tables import tables_of
from tests.plots.fits import chain, example


def test_the_table_has_a_row_for_each_direct_link():
    fit, _ = chain()
    table = tables_of(fit)["direct-links"].make(fit)
    names = fit.names
    assert table[["source", "target", "sign"]].values.tolist() == [[*names[:2], 1], [*names[1:], -1]]
    assert (table.effect * table.sign > 0).all() and (table.lag_from < table.lag_to).all()
    assert "direct-links" not in tables_of(example("exponential")[0])


def test_the_report_has_direct_links_and_over_many_decades_cumulative_norms():
    wide = hx.estimate(chain()[0].catalog, "galerkin", support=360, lag_scale=0.01, n_quad=12)
    html = report_html(wide, "Chain")
    assert "2 direct links (1 exciting, 1 inhibiting)" in unescape(re.sub(r"<[^>]*>", " ", html))
    assert 'id="cumulative-norms"' in html and 'id="kernels"' not in html and "<b>x</b>" not in html


def test_the_script_and_a_saved_fit_give_the_same_direct_links(capsys, tmp_path):
    fit, _ = chain()
    (state := State()).set_fit(fit, Source("Chain"))
    exec(script(state.results), {"catalog": fit.catalog})
    assert f"direct links: {fit.direct_links().tolist()}" in capsys.readouterr().out
    fit.save(tmp_path / "fit.json")
    again = hx.load_fit(tmp_path / "fit.json", fit.catalog.select())
    assert (again.direct_links() == fit.direct_links()).all()
