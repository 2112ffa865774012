"""The table of methods. The app, the command line, the archives and the checks read it, and test no name."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from pkgutil import resolve_name
from typing import Any


@dataclass(frozen=True)
class Method:
    """What the rest of the package needs to know of a way to estimate kernels."""

    name: str
    """The value of `method=`, which saved files hold."""
    label: str
    """Its name in a sentence."""
    menu: str
    """Its entry in a list of methods."""
    home: str
    """Its `Solver`, as "module:Class" within the package."""
    needs_events: bool = False
    """Whether it reads the events themselves, so that saved counts and archives cannot use it."""
    uses_bandwidth: bool = True
    is_slow: bool = False
    """Whether a new Q costs as much as the first fit."""
    has_penalty: bool = False
    """Whether it has a roughness penalty, which `refit(penalty=...)` switches."""
    has_quadrature_change: bool = True
    """Whether R_Q means anything for it."""
    shows_inhibition: bool = True
    """Whether its kernels can be negative."""
    is_sparse: bool = False
    """Whether it fits only the pairs that stand out, and keeps no table of counts that could be saved."""
    marks_by_ratio: bool = False
    """Whether it reads f as a ratio of norms, which fails where marks depend on the past."""
    weighs_bursts: bool = False
    """Whether it weighs events by likelihood. Otherwise the largest bursts can decide the fit."""

    @property
    def takes(self) -> tuple[str, ...]:
        """Which of `Settings.knowledge` it can use, by the table in `spec`."""
        from hawkes_explorer.estimation.spec import OPTIONS  # That table is made from this one.

        return tuple(name for name, row in OPTIONS.items() if row.is_knowledge and self.name in row.methods)

    def refuses(self, knowledge: Iterable[str]) -> list[str]:
        return [name for name in knowledge if name not in self.takes]

    @property
    def solver(self) -> Any:
        """The class at `home`. It loads on first use, so that listing the methods imports no solver."""
        return resolve_name(f"hawkes_explorer.{self.home}")


METHODS = {
    method.name: method
    for method in (
        Method(
            "likelihood",
            "Likelihood",
            "Likelihood (bursty records)",
            "estimation.likelihood.solver:LikelihoodSolver",
            needs_events=True,
            has_penalty=True,
            weighs_bursts=True,
        ),
        Method(
            "galerkin",
            "Wiener–Hopf",
            "Wiener–Hopf (Galerkin)",
            "estimation.wiener_hopf.galerkin:GalerkinSolver",
            has_penalty=True,
        ),
        Method(
            "nystrom",
            "Nyström",
            "Nyström (the paper's)",
            "estimation.wiener_hopf.nystrom:NystromSolver",
            marks_by_ratio=True,
        ),
        Method(
            "em",
            "EM",
            "EM (positive kernels only)",
            "estimation.likelihood.em:EmSolver",
            needs_events=True,
            uses_bandwidth=False,
            is_slow=True,
            has_quadrature_change=False,
            shows_inhibition=False,
            weighs_bursts=True,
        ),
        Method(
            "lasso",
            "Lasso",
            "Lasso (sparse networks)",
            "estimation.wiener_hopf.lasso:LassoSolver",
            has_quadrature_change=False,
        ),
        Method(
            "sparse",
            "Sparse Wiener–Hopf",
            "Sparse (many components)",
            "estimation.network.sparse:SparseSolver",
            needs_events=True,
            has_penalty=True,
            has_quadrature_change=False,
            is_sparse=True,
        ),
        Method(
            "spectral",
            "Spectral",
            "Spectral (symmetric kernels)",
            "estimation.wiener_hopf.spectral:SpectralSolver",
        ),
    )
}
PLAIN, FOR_BURSTS, FOR_NETWORKS = METHODS["galerkin"], METHODS["likelihood"], METHODS["sparse"]
"""What `automatic` chooses among."""
IN_SPACE = Method(
    FOR_BURSTS.name,
    "Space–time",
    "Likelihood in space and time",
    "space.solver:SpaceSolver",
    needs_events=True,
    uses_bandwidth=False,
    is_slow=True,
    has_quadrature_change=False,
    shows_inhibition=False,
    weighs_bursts=True,
)
"""The likelihood method with `space=True`."""
WITH_SHAPE = replace(
    IN_SPACE,
    label="Known-shape",
    menu="Likelihood with a known shape",
    home="estimation.likelihood.shaped:ShapeSolver",
)
"""And with `shape=`."""
AUTO = DEFAULT = "auto"
CHOICES = {AUTO: "Automatic"} | {name: method.menu for name, method in METHODS.items()}
"""Every value that `method=` takes, with its entry in a list."""
