"""Climbing to the least fixed point of a map that preserves order, in long steps that cannot pass it.

Let q lie below the least fixed point, with r = G(q) - q, and let J bound G' from below in a box above q.
Then G(q + s) >= q + r + J s in that box, so no fixed point lies under q + s as long as s <= r + J s.
Such steps cross the bottleneck beside a fold in dozens, where plain iteration needs millions.

Only the modules that move, and their neighbours, are awake. So a front costs the same on a ring of any size.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._compile import kernel, step
from .._numerics import ROUNDING, SOLVER
from .._tables.lookup import Stack, slope_range, value_and_slope
from .band import eliminate, substitute
from .links import Links

_NOISE, _DIAGONAL = ROUNDING.of_G, 1 + SOLVER.regulariser
_FIRST_BOX, _LARGEST_BOX, _PLAIN_STEPS = SOLVER.first_box, SOLVER.largest_box, SOLVER.plain_steps
_ASLEEP, _WIDTH_PER_STEP = -1, SOLVER.width_per_plain_step


class Map(NamedTuple):
    """The least of some `sides`, or the greatest if `sign` is -1. A side is a weighted sum of the knots' G.

    A knot's G has the matrix `mixing[knot]` of the `links`, and the curves `curve[knot]` of the `stack`.
    """

    stack: Stack
    links: Links
    mixing: NDArray
    curve: NDArray
    sides: NDArray
    sign: float
    ceiling: NDArray


class _Work(NamedTuple):
    """A climb's own arrays. `awake` lists modules, and `place` says where each is in that list."""

    g: NDArray  # by knot and module, like `slope`
    slope: NDArray
    image: NDArray
    awake: NDArray
    place: NDArray
    woken: NDArray  # the round in which a neighbour last moved
    band: NDArray
    right: NDArray


@kernel
def workspace(knots: int, links: Links) -> _Work:
    d = len(links.rank)
    return _Work(
        g=np.empty((knots, d)),
        slope=np.empty((knots, d)),
        image=np.empty(d),
        awake=np.empty(d, dtype=np.int64),
        place=np.empty(d, dtype=np.int64),
        woken=np.empty(d, dtype=np.int64),
        band=np.empty((d, 2 * links.width + 1)),
        right=np.empty(d),
    )


@step
def climb(G: Map, q: NDArray, rounds: int, work: _Work) -> bool:
    """A round is some plain steps, which take about as long together as the long one that ends it."""
    steps, box, count = _PLAIN_STEPS + G.links.width // _WIDTH_PER_STEP, _FIRST_BOX, _wake_all(G.links, work)
    for i in range(len(q)):
        _pass_on(G, i, q[i], work)
    for number in range(rounds):
        for plain_steps_left in range(steps, -1, -1):
            for i in work.awake[:count]:
                work.image[i] = _image(G, i, work)
            if not plain_steps_left:
                longest = _add_long_step(G, q, box, count, work)
                # A large box has low slopes and so short steps, and a small one cuts them: aim between.
                box = min(3 * max(np.sqrt(box * longest), box / 32), _LARGEST_BOX)
            was_all_awake = count == len(q)
            has_moved, count = _move(G, q, count, number, work)
            if not has_moved:
                if was_all_awake:
                    return True
                count = _wake_all(G.links, work)
        count = _drop_idle(count, number, work)
    return False


@step
def _pass_on(G: Map, i: int, q: float, work: _Work) -> None:
    for knot in range(len(G.curve)):
        is_new = knot == 0 or G.curve[knot, i] != G.curve[knot - 1, i]
        work.g[knot, i] = value_and_slope(G.stack, G.curve[knot, i], q)[0] if is_new else work.g[knot - 1, i]


@step
def _image(G: Map, i: int, work: _Work) -> float:
    links, least = G.links, np.inf
    for side in range(len(G.sides)):
        total = 0.0
        for knot in range(len(G.curve)):
            if G.sides[side, knot]:
                exposure = 0.0
                for entry in range(links.starts[i], links.starts[i + 1]):
                    exposure += links.shares[G.mixing[knot], entry] * work.g[knot, links.targets[entry]]
                total += G.sides[side, knot] * exposure
        least = min(least, G.sign * total)
    return G.sign * least


@step
def _move(G: Map, q: NDArray, count: int, number: int, work: _Work) -> tuple[bool, int]:
    """Raise q to its image. Returns whether it rose by more than rounding, and how many are now awake."""
    links, has_moved = G.links, False
    for i in work.awake[:count]:
        image = min(work.image[i], G.ceiling[i])
        if image - q[i] > _NOISE * image:
            has_moved = True
            for j in links.targets[links.starts[i] : links.starts[i + 1]]:
                work.woken[j] = number
                if work.place[j] == _ASLEEP:
                    work.awake[count], work.place[j] = j, count
                    count += 1
        if image > q[i]:
            q[i] = image
            _pass_on(G, i, image, work)
    return has_moved, count


@step
def _wake_all(links: Links, work: _Work) -> int:
    for i in range(len(links.rank)):
        work.awake[links.rank[i]], work.place[i], work.woken[i] = i, links.rank[i], -1
    return len(links.rank)


@step
def _drop_idle(count: int, number: int, work: _Work) -> int:
    kept = 0
    for i in work.awake[:count]:
        work.awake[kept], work.place[i] = i, kept if work.woken[i] == number else _ASLEEP
        kept += work.woken[i] == number
    return kept


@step
def _add_long_step(G: Map, q: NDArray, box: float, count: int, work: _Work) -> float:
    """Raise the image to q + s, for a long s <= r + J s with no entry above `box`. Returns the largest.

    Newton's step solves s = r + J s, and will do if it is cut to the box. Where J expands, the elimination
    ends with a direction u for which J u >= u, and any multiple of that will do.
    """
    width, s = G.links.width, work.right
    _sort_by_rank(G.links.rank, count, work)
    for i in work.awake[:count]:
        for knot in range(len(G.curve)):
            least, _ = slope_range(G.stack, G.curve[knot, i], q[i], min(q[i] + box, G.ceiling[i]))
            work.slope[knot, i] = least * (q[i] > 0)  # what nothing reaches stays at 0, however unstable
    for i in work.awake[:count]:
        _set_row(G, i, q[i], work)
    solved = eliminate(work.band, width, count, s)
    expands = solved < count
    if expands:
        for row in range(count):
            s[row] = row == solved
    substitute(work.band, width, solved, count, s)
    longest = 0.0
    for row in range(count):
        longest = max(longest, s[row])
    scale = box / longest if expands or longest > box else 1.0
    for i in work.awake[:count]:
        work.image[i] = max(work.image[i], q[i] + scale * s[work.place[i]])
    return scale * longest


@step
def _set_row(G: Map, i: int, q: float, work: _Work) -> None:
    """Module i's row of I - J and of r. One that G does not raise, or that is at its ceiling, is held."""
    links, row, residual = G.links, work.place[i], work.image[i] - q
    for column in range(work.band.shape[1]):
        work.band[row, column] = 0
    is_held = residual < -_NOISE * q or q >= G.ceiling[i]
    work.right[row] = residual if residual > _NOISE * q and not is_held else 0
    for entry in range(links.starts[i], links.starts[i + 1]):
        j = links.targets[entry]
        if work.place[j] != _ASLEEP and not is_held:
            work.band[row, links.width + work.place[j] - row] = -_least_entry(G, entry, work)
    work.band[row, links.width] += _DIAGONAL


@step
def _least_entry(G: Map, entry: int, work: _Work) -> float:
    """Of G', over the sides."""
    j, least = G.links.targets[entry], np.inf
    for side in range(len(G.sides)):
        total = 0.0
        for knot in range(len(G.curve)):
            total += G.sides[side, knot] * G.links.shares[G.mixing[knot], entry] * work.slope[knot, j]
        least = min(least, total)
    return max(least, 0.0)


@step
def _sort_by_rank(rank: NDArray, count: int, work: _Work) -> None:
    """By insertion, since only those that woke in this round are out of order."""
    for last in range(1, count):
        i, place = work.awake[last], last
        while place and rank[work.awake[place - 1]] > rank[i]:
            work.awake[place] = work.awake[place - 1]
            place -= 1
        work.awake[place] = i
    for place in range(count):
        work.place[work.awake[place]] = place
