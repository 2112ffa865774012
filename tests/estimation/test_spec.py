"""Every cell of the table of options works, and leaves its mark on the fit, or is refused with its reason."""

import re
from itertools import combinations, product
from pathlib import Path

import numpy as np
import pytest

import hawkes_explorer as hx
from hawkes_explorer.estimation import spec
from hawkes_explorer.estimation.methods import METHODS
from hawkes_explorer.model import TrialProfile

END, DAY, SIDE = 600.0, 10.0, 100.0
HOURS = np.arange(0, END, 2.0)
HEAT = np.random.default_rng(0).normal(size=len(HOURS))
ONE_WAY = np.array([[0.3, 0.0], [0.3, 0.2]])
ALIKE = np.array([[0.15, 0.35], [0.35, 0.15]])


def simulated(seed, rate, norms=ALIKE, effect=0.0, course=lambda t: 1 + 0 * t, marked=False):
    """Two components in a square, by branching, with none of the package's code."""
    rng = np.random.default_rng(seed)
    t = rng.uniform(0, END, rng.poisson(2 * 10 * rate * END))
    t = t[10 * rng.random(len(t)) < course(t) * np.exp(effect * HEAT[(t // 2).astype(int)])]
    born = [(t, rng.integers(2, size=len(t)), rng.uniform(0, SIDE, (len(t), 2)))]
    while len(born[-1][0]):
        t, kind, place = born[-1]
        parents, kinds = np.divmod(np.repeat(np.arange(2 * len(t)), rng.poisson(norms.T[kind]).ravel()), 2)
        lags, steps = rng.exponential(0.02, len(parents)), rng.normal(0, 0.5, (len(parents), 2))
        born.append((t[parents] + lags, kinds, place[parents] + steps))
    t, kind, place = map(np.concatenate, zip(*born, strict=True))
    each = [(kind == k) & (t < END) & ((place > 0) & (place < SIDE)).all(axis=1) for k in range(2)]
    return hx.Catalog.from_arrays(
        [t[own] for own in each],
        [rng.exponential(size=own.sum()) for own in each] if marked else None,
        0.0,
        END,
        positions=[place[own] for own in each],
        region=[(0, 0), (SIDE, 0), (SIDE, SIDE), (0, SIDE)],
    )


COVARIATES = {"time": HOURS, "heat": HEAT}
CASES = {
    'baseline="piecewise"': ({"baseline": "piecewise"}, lambda fit: np.ptp(fit.profile.rates) > 0),
    'baseline="periodic"': (
        {"baseline": "periodic", "period": DAY},
        lambda fit: fit.profile.period == DAY or len(fit.profile.edges) > 12 * END / DAY,
    ),
    'baseline="trial"': ({"baseline": "trial"}, lambda fit: isinstance(fit.profile, TrialProfile)),
    'baseline="realization"': (
        {"baseline": "realization"},
        lambda fit: fit.model.levels.factors.shape == (2, 2),
    ),
    'baseline="none"': ({"baseline": "none"}, lambda fit: not fit.baseline.any()),
    "mark_edges": ({"mark_edges": [1.0]}, lambda fit: np.ptp(fit.mark_function([0.2, 3.0])) > 0),
    "allowed": ({"allowed": [[0, 1], [1, 0]]}, lambda fit: fit.norms.any() and not np.diag(fit.norms).any()),
    "mirror": ({"mirror": [(0, 1)]}, lambda fit: np.allclose(fit.norms, fit.norms[::-1, ::-1], atol=1e-9)),
    "covariates": ({"covariates": COVARIATES}, lambda fit: fit.covariate_effects()["heat"][0].all()),
    "states": (
        {"states": {"time": HOURS, "wind": HEAT[::-1]}},
        lambda fit: np.ptp(fit.model.states.factors) > 0,
    ),
    "nonlinear": (
        {"nonlinear": True},
        lambda fit: fit.model.history_factor is not None and np.ptp(fit.factor_band([0.01])) > 0,
    ),
    "shape": (
        {"shape": "gamma:0.02,0.02"},
        lambda fit: (
            np.allclose(*fit.kernel([0.02, 0.04]).T * [[[1]], [[np.e]]], rtol=0.01) and fit.norms.any()
        ),
    ),
    "space": ({"space": True}, lambda fit: fit.model.space is not None),
}
"""For each row of the table, keywords that ask for it, and a test that the fit obeyed them."""
PAIRS = [
    (a, b) for a, b in combinations(spec.OPTIONS, 2) if spec.OPTIONS[a].setting != spec.OPTIONS[b].setting
]


@pytest.fixture(scope="module")
def small():
    return {marked: simulated(0, 0.2, marked=marked) for marked in (False, True)}


def visit(small, names, method):
    catalog, given = small["mark_edges" in names], {"method": method, "support": 0.2, "lag_scale": "linear"}
    if {'baseline="trial"', 'baseline="realization"'} & set(names):
        catalog = hx.Catalog.concat([catalog.select(end=END / 2), catalog.select(start=END / 2)])
    for name in names:
        given |= CASES[name][0]
    if reason := spec.refusal([spec.OPTIONS[name] for name in names], method):
        with pytest.raises(hx.InputError, match=re.escape(reason)):
            hx.estimate(catalog, **given)
        return
    fit = hx.estimate(catalog, **given)
    assert [name for name in names if not CASES[name][1](fit)] == []
    assert np.isfinite(fit.norm_interval()).all()


@pytest.mark.parametrize(("name", "method"), list(product(spec.OPTIONS, METHODS)))
def test_an_option_and_a_method(small, name, method):
    visit(small, [name], method)


@pytest.mark.parametrize("names", PAIRS, ids="+".join)
def test_two_options(small, names):
    visit(small, names, "auto")


def test_the_manual_has_the_table():
    def row(option):
        methods = "all" if option.methods == spec.EVERY_METHOD else ", ".join(option.methods)
        places = [
            "yes" if each else "no" for each in (option.in_space, option.from_counts, option.in_archives)
        ]
        others = [f"`{name}`" for name in option.clashes]
        return "| " + " | ".join([f"`{option.name}`", methods, *places, ", ".join(others)]) + " |"

    table = "\n".join(map(row, spec.OPTIONS.values()))
    assert table in (Path(__file__).parents[2] / "docs" / "designs.md").read_text("utf-8"), table


def holds(interval, truth):
    return bool(np.all((interval[0] <= truth) & (truth <= interval[1])))


COURSES = {
    "constant": lambda t: 1 + 0 * t,
    "piecewise": lambda t: np.where(t < END / 2, 0.5, 1.5),
    "periodic": lambda t: 1 + 0.7 * np.sin(2 * np.pi * t / DAY),
}


@pytest.mark.parametrize(
    ("baseline", "given"),
    [
        ("piecewise", {}),
        ("periodic", {}),
        ("periodic", {"method": "em"}),
        ("constant", {"space": True}),
        ("piecewise", {"space": True}),
    ],
)
def test_a_covariate_is_found_beside_a_baseline_that_varies(baseline, given):
    catalog = simulated(1, 2.0, effect=0.5, course=COURSES[baseline])
    period = DAY if baseline == "periodic" else None
    fit = hx.estimate(catalog, baseline=baseline, period=period, covariates=COVARIATES, **given)
    effect, *interval = fit.covariate_effects(0.99)["heat"]
    assert effect == pytest.approx(0.5, abs=0.08)
    assert holds(interval, 0.5)
    assert np.ptp(interval, axis=0).max() < 0.25
    assert fit.norms == pytest.approx(ALIKE, abs=0.05)
    times = np.arange(0.3, END, 0.7)
    truth = 2.0 * COURSES[baseline](times) * np.exp(0.5 * HEAT[(times // 2).astype(int)])
    assert np.median(np.abs(fit.profile(times) / truth - 1)) < 0.15


@pytest.mark.parametrize("given", [{"method": "em"}, {"space": True}], ids=str)
def test_allowed_links_and_mirrors_are_found(given):
    fit = hx.estimate(simulated(2, 2.0, ONE_WAY), allowed=ONE_WAY > 0, **given)
    assert fit.norms == pytest.approx(ONE_WAY, abs=0.05)
    assert fit.norms[0, 1] == 0
    assert np.array_equal(fit.links(), ONE_WAY > 0)

    catalog = simulated(3, 2.0)
    free, mirrored = hx.estimate(catalog, **given), hx.estimate(catalog, mirror=[(0, 1)], **given)
    assert holds(mirrored.norm_interval(0.99), ALIKE)
    assert mirrored.baseline == pytest.approx(2.0, rel=0.1)
    assert np.ptp(mirrored.norm_interval(), axis=0).mean() < 0.9 * np.ptp(free.norm_interval(), axis=0).mean()


def test_a_component_in_space_may_be_its_own_mirror_image():
    two = simulated(4, 1.0, np.array([[0.0, 0.0], [0.6, 0.0]]))
    sides = np.random.default_rng(0).random(len(two)) < 0.5
    each = [(two.components == 0) & sides, (two.components == 0) & ~sides, two.components == 1]
    catalog = hx.Catalog.from_arrays(
        [two.times[own] for own in each], None, 0.0, END, positions=[two.positions[own] for own in each]
    )
    fit = hx.estimate(catalog, mirror=[(0, 1)], space=True)
    assert fit.norms[2, 0] == pytest.approx(fit.norms[2, 1]) == pytest.approx(0.6, abs=0.08)
    assert fit.links().tolist() == [[False] * 3, [False] * 3, [True, True, False]]


def test_a_covariate_that_the_cycle_can_follow_is_refused(small):
    phases = np.arange(0, END, DAY / 2)
    night = {"time": phases, "night": np.arange(len(phases)) % 2}
    with pytest.raises(hx.InputError, match="cannot be told apart"):
        hx.estimate(small[False], baseline="periodic", period=DAY, covariates=night)


def test_a_penalty_that_a_method_lacks_is_not_dropped_in_silence(small):
    fit = hx.estimate(small[False], "nystrom", support=0.2)
    with pytest.warns(UserWarning, match="no roughness penalty"):
        refitted = fit.refit(penalty=True)
    assert not refitted.penalty
    assert refitted.refitted["penalty"] is False
