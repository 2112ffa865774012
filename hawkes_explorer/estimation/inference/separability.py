"""Does a mark only scale its kernel, or does it change its shape too?"""

from dataclasses import dataclass

import numpy as np

from hawkes_explorer.arrays import Floats
from hawkes_explorer.copies import HandsOutCopies
from hawkes_explorer.estimation.counts.conditional_law import BlockMoments, Moments
from hawkes_explorer.estimation.inference.significance import (
    UnpenalisedFit,
    fine_system_builder,
    leave_each_out,
)
from hawkes_explorer.estimation.linear import factorise
from hawkes_explorer.estimation.wiener_hopf.mark_product import solve_near, solve_product

N_NODES = 17
"""Few, because the rarest mark bin must carry a whole kernel by itself."""


@dataclass(frozen=True, eq=False)
class Separability(HandsOutCopies):
    """The free kernel of each class, beside what the product φ(t) · f(m) gives it."""

    nodes: Floats
    kernels: Floats
    """[target, class, node]."""
    product: Floats
    """[target, class, node]."""
    pvalues: Floats
    """[target, source]: small where the product does not hold, and NaN for a source with no marks."""


def check_separability(blocks: BlockMoments) -> Separability:
    """Test each class's departure from the product as a link is tested, sharing the error rate among them."""
    classes = blocks.counts.plan.classes
    build = fine_system_builder(blocks.counts.plan, N_NODES)
    system = build(blocks.whole)
    whole = solve_product(system)

    def both(moments: Moments) -> Floats:
        part = build(moments)
        product = solve_near(part, whole)
        return np.array([part.solve()[0], product.values[:, classes.component] * product.factors[..., None]])

    (free, product), replicates = both(blocks.whole), np.array(leave_each_out(blocks, both))
    covariances = system.noise[:, None, None, None] * factorise(system.matrix).inverse_blocks(N_NODES)
    by_class = UnpenalisedFit(
        whole.nodes, free - product, replicates[:, 0] - replicates[:, 1], covariances
    ).pvalues()
    sizes = np.diff(classes.offsets)
    pvalues = np.minimum(1.0, sizes * np.minimum.reduceat(by_class, classes.offsets[:-1], axis=1))
    return Separability(whole.nodes, free, product, np.where(sizes > 1, pvalues, np.nan))
