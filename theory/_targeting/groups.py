"""The degrees of one seeded module, as the unknowns of a linear program: a chance for each group of them."""

from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy import special

from ...model import ByDegree
from ...model.internal import Module, Ranked, Step
from .._finite.binomials import log_choices
from .._numerics import TARGETING
from .._tables.modules import EDGE_ENDS, NODES
from .prices import Price, Prices


class Groups:
    """Group i runs from the degree `first[i]` to the next group. The last holds all that are not listed.

    Each degree that matters is a group of its own, but for a long tail. There one degree, `k`, stands for
    its group in B_k. They are cut so that they can hold the `top` seeding.
    """

    def __init__(self, module: Module, price: Price, top: Ranked) -> None:
        law, self._response = module.degrees, module.response
        self.module, self.prices = top.module, (prices := Prices(law, price))
        p, last = prices.p, prices.last
        cuts = [min(rise.above, last) + 1 for rise in top.rises(law)]
        start = int((p.cumsum() > TARGETING.negligible).argmax())
        singles, ratio = TARGETING.single_degrees, TARGETING.group_ratio
        further = singles * ratio ** np.arange(np.log(max(last / singles, 1)) / np.log(ratio))
        first = np.concatenate([[0, last + 1], cuts, start + np.arange(singles), start + further])
        self.first = np.unique(first.astype(int).clip(0, last + 1))

        def summed(listed: NDArray, rest: float) -> NDArray:
            return np.add.reduceat(np.append(listed, rest), self.first)

        self.has_rest = law.reach > last
        rest = law.above(last) if self.has_rest else (0.0, 0.0)
        self.nodes = summed(p, rest[NODES])
        self.ends = summed(np.arange(last + 1) * p, rest[EDGE_ENDS])
        self.cost = summed(prices.cost, prices.above(last))
        self._is_present = self.nodes > 0
        self.k = np.rint(self.ends[self._is_present] / self.nodes[self._is_present]).clip(0, last).astype(int)

    @property
    def first_shared(self) -> int | None:
        """The degree from which on several share one chance, if any that matter do."""
        widths = np.diff(self.first, append=np.inf)
        shared = self.first[(widths > 1) & (self.nodes > TARGETING.negligible)]
        return int(shared[0]) if len(shared) else None

    def gain(self, q: float, counting: int) -> NDArray:
        """What seeding each group adds to g(q), or to H(q): its weight times 1 - B_k(q)."""
        weight = self.ends / (self.ends.sum() or 1) if counting == EDGE_ENDS else self.nodes.copy()
        weight[self._is_present] *= self._inactive(q, np.maximum(self.k - counting, 0))
        return weight

    def _inactive(self, q: float, n: NDArray) -> NDArray:
        """1 - B_k(q), for nodes that n of their neighbours can activate."""
        if isinstance(response := self._response, Step):
            needed = response.needed(self.k)
            too_few = special.bdtr((needed - 1).clip(0, n), n, q) * (needed > 0)
            return 1 - response.height + response.height * too_few
        # The sums over m of Binomial(m; n, q) (1 - F(m, k)), end to end, each cut to the m that are likely.
        reach = TARGETING.deviations * (np.sqrt(n * q * (1 - q)) + TARGETING.deviations / 3)
        low, high = ((n * q + side * reach).clip(0, n).astype(int) for side in (-1, 1))
        lengths = high - low + 1
        starts = lengths.cumsum() - lengths
        m, trials = np.arange(lengths.sum()) + (low - starts).repeat(lengths), n.repeat(lengths)
        binomial = np.exp(log_choices(trials, m) + special.xlogy(m, q) + special.xlog1py(trials - m, -q))
        row_starts = (self.k + 1).cumsum() - self.k - 1
        return np.add.reduceat(binomial * (1 - self._F[row_starts.repeat(lengths) + m]), starts)

    @cached_property
    def _F(self) -> NDArray:
        """The rows F(., k), end to end."""
        return np.concatenate([self._response.cdf(k) for k in self.k.tolist()])

    def can_hold(self, seeding: Ranked) -> bool:
        """Whether its chance changes only where a group starts."""
        return all(rise.above + 1 in self.first for rise in seeding.rises(self.prices.law))

    def chances(self, seeding: Ranked) -> NDArray:
        steps = [rise.height * (self.first > rise.above) for rise in seeding.rises(self.prices.law)]
        return np.sum(steps, axis=0).clip(0, 1) * self._is_present

    def seeding(self, chances: NDArray) -> ByDegree:
        """The list covers a law that ends. Otherwise it stops where the chance stays the same."""
        listed, beyond = chances[:-1].repeat(np.diff(self.first)), float(chances[-1]) * self.has_rest
        if self.has_rest:
            listed = listed[: 1 + np.flatnonzero(listed != beyond).max(initial=0)]
        return ByDegree(module=self.module, rho0_k=tuple(listed.tolist()), beyond=beyond)
