"""The set of models that one call of `models` stands for in a search, and random draws from it."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from random import Random
from typing import Any, Literal, NamedTuple

from ...model import InputError, Model
from ...model.internal import PATH

SMALL_DEGREE, SMALL_MODULES = 16, 3
PARTS = ("seeding", "mixing", "degrees", "response")
_CUT_LAWS = ("poisson", "power-law", "mixture")


class Bounds(NamedTuple):
    low: float
    high: float

    def clip(self, value: float) -> float:
        return min(max(value, self.low), self.high)


_SHARE = Bounds(0, 1)
CUT_GAMMAS = Bounds(1, 2.2)  # which only a cut law has as well
MOST_MIN_DEGREE = 3
_UNUSUAL = 0.2  # the share of the power laws that have such a gamma, or a least degree
_SMALL = {
    "mean": Bounds(1, 8),
    "degree": Bounds(1, 10),
    "gamma": Bounds(2.2, 3.5),
    "count": Bounds(1, 4),
    "core": Bounds(1, 4),
    "sd": Bounds(0.05, 0.5),
    **dict.fromkeys(("p_nest", "theta", "occupied", "rho0"), _SHARE),
}
_WIDE = _SMALL | {
    "mean": Bounds(1, 50),
    "degree": Bounds(1, 50),
    "gamma": Bounds(2.05, 3.5),
    "count": Bounds(1, 8),
    "core": Bounds(1, 8),
    "sd": Bounds(0.02, 0.5),
}
_FIELDS = {
    "regular": ("degree",),
    "poisson": ("mean",),
    "table": ("pk",),
    "power-law": ("mean", "gamma"),
    "mixture": ("p_nest", "mean", "gamma"),
    "fractional": ("theta", "strict"),
    "absolute": ("count",),
    "k-core": ("core",),
    "site-percolation": ("occupied",),
    "gaussian": ("theta", "sd"),
    "thresholds": ("values", "chances", "strict"),
    "uniform": ("rho0",),
    "top-degree": ("rho0",),
    "by-degree": ("rho0_k",),
}
# The usual choices are drawn more often than the others, whose weight is 1.
_WEIGHTS = {"poisson": 2, "fractional": 3, "uniform": 2, "top-degree": 2, 1: 2, 2: 4, 3: 2}


def key_of(name: str) -> str:
    """The field in a parameter's name, such as `mean` in `degrees[1].mean`."""
    path = PATH.fullmatch(name)
    assert path
    return path["field"]


def is_small(model: Model) -> bool:
    return model.modules <= SMALL_MODULES and all(law.reach <= SMALL_DEGREE for law in model.degrees)


def rounded(value: float, digits: int) -> float:
    """The value to this many significant digits."""
    return float(f"{value:.{digits}g}")


def means(within: Bounds, least: float, most: float) -> Bounds:
    """The part of a range that lies strictly between the `least` and the `most` mean that a law can have."""
    low = max(min(within.low, most / 2), round(least + 0.01, 2))
    return Bounds(round(low, 2), min(within.high, round(most - 0.01, 2)))


def highest_mean(kind: str, cut: int | None) -> float:
    """The highest mean under a cut: that of a Poisson law all at the cut, or of a flat power law."""
    return math.inf if cut is None else cut if kind == "poisson" else cut / 2


@dataclass(frozen=True)
class ModelSpace:
    """The arguments of `models`. A search proposes only the models that its space `admits`."""

    modules: tuple[int, ...]
    alike: bool
    degrees: tuple[str, ...]
    responses: tuple[str, ...]
    seedings: tuple[str, ...]
    max_degree: int | None | Literal["auto"]

    def ranges(self, model: Model) -> dict[str, Bounds]:
        """The bounds of each parameter that may move, by its name in this model."""
        ranges = self._ranges(small=False)
        if model.mixing:
            ranges["mu"] = _couplings(model.mixing.kind, model.modules)
        found = {name: ranges[key] for name in model.parameters if (key := key_of(name)) in ranges}
        for name, within in found.items():
            if key_of(name) == "mean":
                mean = model.describe(name)
                found[name] = means(within, mean.above, mean.at_most)
            elif key_of(name) == "gamma" and model.describe(name).allows(CUT_GAMMAS.low):
                found[name] = Bounds(CUT_GAMMAS.low, within.high)
        return found

    def admits(self, model: Model) -> bool:
        kinds = zip(
            (model.degrees, model.response, model.seeding), (self.degrees, self.responses, self.seedings)
        )
        cuts = {law.max_degree for law in model.degrees if law.kind in _CUT_LAWS}
        is_complete = model.mixing is None or model.mixing.kind == "complete"
        is_alike = len(model.degrees) == len(model.response) == 1 and model.sizes is None and is_complete
        values = model.parameters
        return (
            model.modules in self.modules
            and all(part.kind in allowed for parts, allowed in kinds for part in parts)
            and (self.max_degree == "auto" or cuts <= {self.max_degree})
            and (is_alike or not self.alike)
            and all(low <= values[name] <= high for name, (low, high) in self.ranges(model).items())
        )

    def draw(self, rng: Random, small: bool) -> Model:
        """Draw a model. A `small` one has low degrees and parameters in hundredths."""
        few = [count for count in self.modules if count <= SMALL_MODULES]
        modules = _choice(rng, few if small and few else self.modules)
        unequal = modules > 1 and not self.alike and rng.random() < 0.25
        return Model(
            modules=modules,
            sizes=[rng.randint(1, 3 if small else 9) for _ in range(modules)] if unequal else None,
            **{part: self._draw_part(part, modules, rng, small) for part in PARTS},
        )

    def redraw(self, model: Model, parts: Iterable[str], rng: Random, small: bool) -> Model:
        """The model with some of its parts drawn anew. The tables of the others serve again."""
        return model.vary({part: self._draw_part(part, model.modules, rng, small) for part in parts})

    def _ranges(self, small: bool) -> dict[str, Bounds]:
        ranges = dict(_SMALL if small else _WIDE)
        if isinstance(self.max_degree, int):  # a power law's mean is below half of it
            for key in ("mean", "degree"):
                most = max(_SMALL[key].high, self.max_degree // 2)
                ranges[key] = Bounds(ranges[key].low, min(ranges[key].high, most))
        return ranges

    def _draw_part(self, part: str, modules: int, rng: Random, small: bool) -> Any:
        if part == "seeding":
            return self._draw_kind(self.seedings, rng, small)
        if part == "mixing":
            kind = "ring" if modules > 3 and not self.alike and rng.random() < 0.7 else "complete"
            if modules == 1:
                return None
            most = _couplings(kind, modules).high
            mu = rng.randint(0, int(100 * most)) / 100 if small else rounded(most * rng.random() ** 1.5, 3)
            return {"kind": kind, "mu": min(mu, most)}
        kinds, unlike = (self.degrees, 0.35) if part == "degrees" else (self.responses, 0.2)
        if modules == 1 or self.alike or rng.random() > unlike:
            return self._draw_kind(kinds, rng, small)
        distinct = [self._draw_kind(kinds, rng, small) for _ in range(min(modules, 3))]
        return distinct + rng.choices(distinct, k=modules - len(distinct))

    def _draw_kind(self, kinds: Sequence[str], rng: Random, small: bool) -> dict[str, Any]:
        kind, ranges = _choice(rng, kinds), self._ranges(small)
        if kind not in _CUT_LAWS:
            return {"kind": kind} | {key: _value(key, ranges, rng, small) for key in _FIELDS[kind]}
        cut = self._draw_cut(kind, rng, small)
        ranges["mean"] = means(ranges["mean"], 0, highest_mean(kind, cut))
        if cut and rng.random() < _UNUSUAL:
            ranges["gamma"] = CUT_GAMMAS
        law = {key: _value(key, ranges, rng, small) for key in _FIELDS[kind]}
        if kind == "power-law" and rng.random() < _UNUSUAL:
            law = from_degree(law, rng.randint(1, MOST_MIN_DEGREE))
        return {"kind": kind, **law, "max_degree": cut}

    def _draw_cut(self, kind: str, rng: Random, small: bool) -> int | None:
        if self.max_degree != "auto":
            return self.max_degree
        if small:
            return SMALL_DEGREE
        return None if kind == "poisson" else rng.choice([None, None, 100, 250])


def from_degree(law: dict[str, Any], least: int) -> dict[str, Any]:
    """A power law with this least degree, if its mean leaves room for it."""
    return law | {"min_degree": least} if 0 < least < law["mean"] else law


def two_chances(first: float) -> list[float]:
    return [first, round(1 - first, 2)]


def varied(model: Model, changes: dict[str, Any]) -> Model | None:
    """The changed model, or None if the changes give no valid one."""
    try:
        return model.vary(changes)
    except InputError:
        return None


def _couplings(kind: str, modules: int) -> Bounds:
    neighbours = min(modules - 1, 2) if kind == "ring" else modules - 1
    return Bounds(0, 1 / neighbours)


def _choice(rng: Random, options: Sequence[Any]) -> Any:
    return rng.choices(options, [_WEIGHTS.get(option, 1) for option in options])[0]


def _value(key: str, ranges: dict[str, Bounds], rng: Random, small: bool) -> Any:
    if key == "strict":
        return rng.random() < 0.7
    if key == "values":
        return [draw_value("theta", ranges["theta"], rng, small) for _ in range(2)]
    if key == "chances":
        return two_chances(rng.randint(1, 19) / 20)
    if key == "pk":
        return _table(rng, 8 if small else int(ranges["degree"].high))
    if key == "rho0_k":
        return [round(rng.random() ** 2, 2) for _ in range(rng.randint(1, 12))]
    return draw_value(key, ranges[key], rng, small)


def draw_value(key: str, within: Bounds, rng: Random, small: bool = False) -> float:
    """Draw a parameter, now and then at an end. Seeds, thresholds and gamma lean low, as in practice."""
    low, high = within
    if rng.random() < 0.06:
        return rng.choice(within)
    if key in ("degree", "count", "core"):
        return round(math.exp(rng.uniform(math.log(low), math.log(high))))
    if small:
        return within.clip(round(low + (high - low) * rng.random() ** (2 if key == "rho0" else 1), 2))
    if key == "rho0":
        value = 10 ** rng.uniform(-4, 0) if rng.random() < 0.5 else rng.random() ** 2
    elif key == "theta":
        value = rng.uniform(0.05, 0.55 if rng.random() < 0.7 else 0.95)
    elif key == "gamma" and low > 2:  # a tail's effects grow without bound as this nears 2
        value = 2 + math.exp(rng.uniform(math.log(low - 2), math.log(high - 2)))
    elif key in ("mean", "sd"):
        value = math.exp(rng.uniform(math.log(low), math.log(high)))
    else:
        value = rng.uniform(low, high)
    return within.clip(rounded(value, 3))


def _table(rng: Random, most: int) -> list[float]:
    """Draw p_k in twentieths, on a few degrees of which at least one is positive."""
    degrees = [rng.randint(1, most), *(rng.randint(0, min(most, 8)) for _ in range(rng.randint(1, 3)))]
    drawn = [degrees[0], *rng.choices(degrees, [rng.random() for _ in degrees], k=19)]
    return [drawn.count(k) / 20 for k in range(max(drawn) + 1)]
