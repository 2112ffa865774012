"""Regenerate the simulation figures of Bacry and Muzy, as PNG files in benchmarks/output."""

from collections.abc import Iterator
from functools import cache
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import hawkes_explorer as hx
from benchmarks.cases import STANDARD, Case
from benchmarks.measure import best_time, parse_quick
from hawkes_explorer.diagnostics import qq_points
from hawkes_explorer.estimation.inference.truth import true_error

OUTPUT = Path(__file__).parent / "output"
EXPONENTIAL = STANDARD["exponential, 10⁴"]
DOTS = {"marker": "o", "linestyle": "", "markersize": 4, "fillstyle": "none"}


def panels(rows: int, columns: int) -> tuple[Figure, np.ndarray]:
    figure = Figure((4.2 * columns, 3.2 * rows), layout="constrained")
    return figure, figure.subplots(rows, columns, squeeze=False)


def nystrom(catalog: hx.Catalog, support: float = 40.0, **settings: object) -> hx.Fit:
    return hx.estimate(catalog, "nystrom", support=support, lag_scale="linear", **{"n_quad": 30, **settings})


@cache
def monte_carlo(n_events: float, runs: int) -> dict[str, np.ndarray]:
    """Means over runs of the exponential model: M(h), M*(h), and the errors of g and φ at h*."""
    results, lags = [], np.linspace(0, 40, 400)
    for seed in range(runs):
        fit = nystrom(EXPONENTIAL._replace(n_events=n_events).simulate(seed))
        error = true_error(fit, EXPONENTIAL.model)
        worst = np.abs(fit.kernel(lags) - EXPONENTIAL.model.kernel(lags)).max()
        results.append((error, fit.contrast.mean, error[np.argmin(fit.contrast.mean)], worst))
    means = (np.mean(each, axis=0) for each in zip(*results, strict=True))
    return dict(zip(("M", "M*", "g", "phi"), means, strict=True)) | {"h": fit.contrast.bandwidths}


def power_fit(axes, sizes: np.ndarray, values: list[float], label: str) -> None:
    slope, offset = np.polyfit(np.log(sizes), np.log(values), 1)
    axes.loglog(sizes, values, **DOTS)
    axes.loglog(sizes, np.exp(offset) * sizes**slope, label=f"slope {slope:.2f}")
    axes.set(xlabel="events J", ylabel=label)
    axes.legend()
    print(f"{label} falls as J^{slope:.2f}")


def error_figures(runs: int) -> Iterator[tuple[str, Figure]]:
    sizes = 8e3 * 2.0 ** np.arange(5)
    results = [monte_carlo(size, runs) for size in sizes]
    figure, ((left, right),) = panels(1, 2)
    for size, result in zip(sizes, results, strict=True):
        left.loglog(result["h"], result["M"], label=f"J = {size:,.0f}")
    left.set(xlabel="h", ylabel="mean integrated squared error of g")
    left.legend()
    power_fit(right, sizes, [result["M"].min() for result in results], "least squared error of g")
    yield "error_against_bandwidth", figure

    figure, ((axes,),) = panels(1, 1)
    for size, colour in ((1e4, "C0"), (5e4, "C1")):
        result = monte_carlo(size, runs)
        shifted = result["M*"] + np.mean(result["M"] - result["M*"])
        axes.plot(np.log2(result["h"]), result["M"], color=colour, label=f"M(h), J = {size:,.0f}")
        axes.plot(np.log2(result["h"]), shifted, color=colour, label="M*(h) + constant", **DOTS)
    axes.set(xlabel="log₂ h")
    axes.legend()
    yield "contrast", figure

    figure, ((left, right),) = panels(1, 2)
    power_fit(left, sizes, [np.sqrt(result["g"]) for result in results], "L² error of g at h*")
    power_fit(right, sizes, [result["phi"] for result in results], "largest error of φ at h*")
    yield "error_against_events", figure


def quadrature_figure(n_events: float) -> Figure:
    figure, rows = panels(2, 2)
    sizes = [5, 8, 10, 15, 20, 30, 40, 60, 80, 100]
    for (left, right), (name, support) in zip(
        rows, (("exponential", 40.0), ("power_law", 10.0)), strict=True
    ):
        fit, case = (
            nystrom(hx.examples.load(name, n_events), support),
            Case(hx.examples.get(name).model, 0, support),
        )
        fits = [fit.refit(n_quad=size) for size in sizes]
        left.semilogy(sizes, [case.error(each.kernel) for each in fits], "o-")
        right.semilogy(sizes, [each.quadrature_change for each in fits], "o-")
        left.set(title=name, xlabel="Q", ylabel="relative L² error")
        right.set(title=name, xlabel="Q", ylabel="R_Q")
    return figure


@cache
def paper_fit(name: str, share: float) -> hx.Fit:
    example = hx.examples.get(name)
    return hx.estimate(hx.examples.load(name, share * example.n_events), **example.paper_settings)


def draw_kernels(cells: np.ndarray, name: str, fit: hx.Fit, label: str = "the paper's settings") -> None:
    lags, nodes = np.linspace(0, fit.support, 4000)[1:], fit.solution.nodes[1:-1]
    truth = hx.examples.get(name).model.kernel(lags)
    for (i, j), axes in np.ndenumerate(cells):
        if not axes.lines:
            axes.plot(lags, truth[i, j], "k", linewidth=1, label="truth")
        axes.plot(nodes, fit.kernel(nodes)[i, j], label=label, **DOTS)
        axes.set(title=f"{fit.names[j]} → {fit.names[i]}", xlabel="lag", ylabel="φ")
    cells[0, 0].legend()


def example_figures(share: float) -> Iterator[tuple[str, Figure]]:
    fit = paper_fit("marked_2d", share)
    figure, cells = panels(3, 2)
    draw_kernels(cells[:2], "marked_2d", fit)
    bins = fit.mark_bins(1)
    for target, axes in enumerate(cells[2]):
        axes.plot(bins.mean, hx.examples.get("marked_2d").model.mark_function(bins.mean)[target, 1], "k")
        axes.plot(bins.mean, bins.factors[target], **DOTS)
        axes.set(title=f"2 → {target + 1}", xlabel="mark", ylabel="f", ylim=(-1, 11))
    yield "marked_2d", figure

    figure, (row,) = panels(1, 2)
    for axes, name, intervals in zip(row, fit.names, fit.residuals(last=3000), strict=True):
        points = qq_points(intervals)
        axes.axline((0, 0), slope=1, color="k", linewidth=1)
        axes.plot(points.theoretical, points.observed, **DOTS)
        axes.set(title=f"component {name}", xlabel="exponential quantile", ylabel="rescaled interval")
    yield "marked_2d_qq", figure

    figure, cells = panels(3, 3)
    draw_kernels(cells, "circular_3d", paper_fit("circular_3d", share))
    yield "circular_3d", figure

    figure, cells = panels(1, 2)
    fit = paper_fit("power_law", share)
    for label, each in (
        ("the paper's settings", fit),
        ("automatic", hx.estimate(fit.catalog, support=fit.support)),
    ):
        draw_kernels(cells[:, :1], "power_law", each, label)
        draw_kernels(cells[:, 1:], "power_law", each, label)
    cells[0, 0].set(xlim=(0, 5))
    cells[0, 1].set(xscale="log", yscale="log", ylim=(1e-5, 10))
    yield "power_law", figure

    figure, cells = panels(1, 2)
    fit = paper_fit("inhibitory", share)
    draw_kernels(cells[:, :1], "inhibitory", fit)
    draw_kernels(cells[:, 1:], "inhibitory", fit, "Wiener–Hopf")
    draw_kernels(cells[:, 1:], "inhibitory", fit.refit(method="em"), "EM")
    yield "inhibitory_and_em", figure


def em_time_figure(steps: int) -> Figure:
    def ratio(baseline: float, n_events: float) -> float:
        catalog = Case(hx.HawkesModel([baseline], EXPONENTIAL.model.kernels), n_events, 40.0).simulate(0)
        settings = {"support": 40.0, "bandwidth": 0.5, "n_quad": 30}
        em, wiener_hopf = (
            best_time(lambda m=m: hx.estimate(catalog, m, **settings), 2) for m in ("em", "nystrom")
        )
        return em / wiener_hopf

    figure, ((axes,),) = panels(1, 1)
    axes.plot([ratio(0.05, 1e3 * 2**k) for k in range(steps)], "o-", label="R times the events")
    axes.plot([ratio(0.05 * 2**k, 1e5) for k in range(steps)], "s-", label="R times the baseline")
    axes.set(xlabel="log₂ R", ylabel="time of EM over Wiener–Hopf")
    axes.legend()
    return figure


def figures(quick: bool) -> Iterator[tuple[str, Figure]]:
    yield from error_figures(3 if quick else 500)
    yield "quadrature", quadrature_figure(1e5 if quick else 1e7)
    yield from example_figures(0.1 if quick else 1.0)
    yield "em_time", em_time_figure(2 if quick else 8)


def main() -> None:
    OUTPUT.mkdir(exist_ok=True)
    for name, figure in figures(parse_quick()):
        figure.savefig(OUTPUT / f"{name}.png", dpi=110)
        print(f"Wrote {OUTPUT / name}.png", flush=True)


if __name__ == "__main__":
    main()
