"""Dense linear algebra for the solvers: size limit, thread use and a guarded factorisation."""

import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy import linalg
from threadpoolctl import ThreadpoolController

from hawkes_explorer.arrays import Floats
from hawkes_explorer.errors import LimitError

MAX_UNKNOWNS = 5000
MAX_CLASSES = 128
MAX_N_QUAD = 400
EIGENVALUE_FLOOR = 1e-3


def check_size(n_classes: int, n_quad: int) -> None:
    if n_classes > MAX_CLASSES:
        raise LimitError(
            f"There are {n_classes:,} classes (components, each counted once for every mark bin), and the "
            f"limit is {MAX_CLASSES}. Use the sparse method, keep only the busiest components (--busiest), "
            "or use fewer mark bins."
        )
    if n_classes * n_quad > MAX_UNKNOWNS:
        raise LimitError(
            f"{n_classes:,} classes with Q = {n_quad} make {n_classes * n_quad:,} unknowns, and the limit is "
            f"{MAX_UNKNOWNS:,}. Lower Q, keep only the busiest components, or use fewer mark bins."
        )


_controller = cache(ThreadpoolController)
_lock = threading.Lock()
_limit = ExitStack()
_users = 0


@contextmanager
def serial_blas() -> Iterator[None]:
    """Hold BLAS to one thread while any fit runs.

    The systems are small and are solved side by side in our own threads, where BLAS's spinning
    workers only get in the way.
    """
    global _users
    with _lock:
        if _users == 0:
            _limit.enter_context(_controller().limit(limits=1, user_api="blas"))
        _users += 1
    try:
        yield
    finally:
        with _lock:
            _users -= 1
            if _users == 0:
                _limit.close()


@dataclass(frozen=True, eq=False)
class Factored:
    """The Cholesky factor of a symmetric matrix that was scaled to a unit diagonal."""

    factor: Floats
    scale: Floats
    condition: float
    """An estimate of the condition number; infinite if the matrix was not positive definite."""

    def solve(self, right: Floats) -> Floats:
        """Solve for each column of `right`."""
        scale = self.scale[:, None]
        return scale * linalg.cho_solve((self.factor, True), scale * right, check_finite=False)

    def inverse_blocks(self, size: int) -> Floats:
        """The blocks of `size` × `size` along the diagonal of the inverse."""
        root, _ = linalg.lapack.dtrtri(self.factor, lower=True)
        columns = (root * self.scale).T.reshape(-1, size, len(root))
        return columns @ columns.swapaxes(1, 2)


def factorise(matrix: Floats, ridge: float = 0.0, condition: bool = True) -> Factored:
    """Factorise a matrix that is positive definite in theory, with a `ridge` as a share of its diagonal.

    Unknowns with no data solve to 0. Binning and noise can leave negative eigenvalues; those are
    reflected, since solving through them would amplify noise without bound.
    """
    diagonal = np.abs(np.diag(matrix))
    scale = 1 / np.sqrt(np.where(diagonal > 0, diagonal, np.inf))
    scaled = matrix * scale[:, None]
    scaled *= scale
    scaled[diagonal == 0, diagonal == 0] = 1.0
    scaled[np.diag_indices_from(scaled)] += ridge
    factor, failed = linalg.lapack.dpotrf(scaled.T, lower=True)
    if not failed and not (condition and len(matrix)):
        return Factored(factor, scale, np.nan)
    if not failed:
        reciprocal, _ = linalg.lapack.dpocon(factor, np.abs(scaled).sum(axis=0).max(), uplo="L")
        return Factored(factor, scale, 1 / max(reciprocal, 1e-300))
    values, vectors = np.linalg.eigh(scaled)
    repaired = (vectors * np.maximum(np.abs(values), max(EIGENVALUE_FLOOR, -values[0]))) @ vectors.T
    return Factored(np.linalg.cholesky(repaired), scale, np.inf)
