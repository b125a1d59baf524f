"""The paper's claims, each with a verdict computed from the results of its studies."""

import json
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
from xarray import DataArray, Dataset

from ..model import Model
from ..verify import crossing
from ._analyses.gap import gap_parts
from ._prose import number

REPRODUCED, DIFFERS, UNDECIDED = "reproduced", "differs", "undecided at this size"
Results = Mapping[str, Dataset]


class Claim(NamedTuple):
    claim: str
    paper: str
    ours: str
    verdict: str


def _verdict(holds: Any, fails: Any = None) -> str:
    """Undecided when the data neither bear a claim out nor contradict it."""
    return REPRODUCED if holds else DIFFERS if fails is None or fails else UNDECIDED


def _fewest(found: Dataset) -> DataArray:
    """The least rho0 of the grid at which most networks go global for some mu; infinite if there is none."""
    return found.rho0.where(found.global_share > 0.5).min(["mu", "rho0"]).fillna(np.inf)


def _series(values: Any, form: str = ".3g") -> str:
    return ", ".join(number(value, form) for value in np.ravel(values))


def _half(found: Dataset) -> str:
    return f"{found.half.item():.4f} [{found.half_low.item():.4f}, {found.half_high.item():.4f}]"


def _figure1(r: Results) -> Iterator[Claim]:
    simulated, bound = r["sweep-simulation"], r["sweep-bound"].mu_c
    lead = (
        (bound - simulated.mu.where(simulated.global_share > 0.5).min(["mu", "rho0", "seeding"])).max().item()
    )
    yield Claim(
        "Below a critical μ, no seeding gives a global cascade",
        "a vertical left edge in every panel",
        f"The earliest μ at which most networks go global is {-lead:+.3f} from μ_c; the grid's step is "
        f"{np.diff(simulated.mu)[0]:.3g}.",
        _verdict(lead < np.diff(simulated.mu)[0]),
    )
    top, uniform = (_fewest(simulated).sel(seeding=kind) for kind in ("top-degree", "uniform"))
    nests = _series(simulated.p_nest)
    yield Claim(
        "Top-degree seeding needs fewer seeds",
        "at every p_nest",
        f"Least ρ₀ at p_nest = {nests}: {_series(top)} against {_series(uniform)}.",
        _verdict((top < uniform).all(), (top > uniform).any()),
    )
    for kind, values, sign, words in (("uniform", uniform, 1, "more"), ("top-degree", top, -1, "less")):
        change = sign * (values.values[-1] - values.values[0])
        yield Claim(
            f"Heterogeneity makes the network {words} resilient to {kind} seeds",
            "qualitative",
            f"The least ρ₀ goes from {_series(values[0])} to {_series(values[-1])}.",
            _verdict(change > 0, change < 0),
        )
    is_global = simulated.global_share.sel(p_nest=0, seeding="uniform") > 0.5
    windows = is_global.any("mu") & ~is_global.isel(mu=0) & ~is_global.isel(mu=-1)
    yield Claim(
        "For some ρ₀ only a middle range of μ gives a global cascade",
        "optimal modularity",
        f"So for {int(windows.sum())} of {windows.size} values of ρ₀ (Poisson, uniform).",
        _verdict(windows.any(), False),
    )
    largest = simulated.total.sel(p_nest=1).max().item()
    yield Claim(
        "A global cascade activates the whole network",
        "1",
        f"For the power law, at most {largest:.3f} of all nodes.",
        _verdict(largest > 0.99),
    )
    isolated = float(Model(**json.loads(simulated.attrs["model"])).vary(p_nest=1).degrees[0].probability(0))
    yield Claim(
        "The largest component is nearly the entire network",
        "typically",
        f"For the power law, {isolated:.1%} of the nodes have no edge.",
        _verdict(isolated < 0.05),
    )


def _figure2(r: Results) -> Iterator[Claim]:
    weak, strong = (r[f"cobweb.{i}-theory"] for i in (0, 1))
    holds = (weak.slope.values < 1).tolist() == [True, False, True] and strong.fixed_point.size == 1
    ours = f"{_series(weak.fixed_point, '.4f')} at 0.17; {_series(strong.fixed_point, '.4f')} at 0.24."
    yield Claim(
        "The map has an extra stable and unstable pair at μ = 0.17, and not at 0.24",
        "3 and 1 fixed points",
        ours,
        _verdict(holds),
    )


def _figure3(r: Results) -> Iterator[Claim]:
    theory, found, bound = r["mu_c-theory"].mu_c, r["mu_c-crossing"], r["mu_c-bound"].mu_c
    top, uniform = (found.sel(seeding=kind) for kind in ("top-degree", "uniform"))
    rises = (np.diff(theory) > 0).all() and top.half_low[-1] > top.half_high[0]
    yield Claim(
        "μ_c rises with heterogeneity",
        "in theory and simulation",
        f"Simulated: from {_half(top.isel(p_nest=0))} to {_half(top.isel(p_nest=-1))}.",
        _verdict(rises, (np.diff(theory) < 0).any() or top.half_high[-1] < top.half_low[0]),
    )
    low, high = theory.min().item(), theory.max().item()
    yield Claim(
        "μ_c lies between 0.20 and 0.26",
        "0.20 to 0.26",
        f"{low:.4f} to {high:.4f} in theory.",
        _verdict(round(low, 2) >= 0.2 and round(high, 2) <= 0.26),
    )
    apart = (top.all_from < uniform.none_up_to) | (uniform.all_from < top.none_up_to)
    yield Claim(
        "The two seedings' brackets for μ_c agree",
        "no significant difference",
        f"They overlap at {int((~apart).sum())} of {apart.size} values of p_nest; the half points differ by "
        f"at most {abs(top.half - uniform.half).max().item():.4f}.",
        _verdict(not apart.any()),
    )
    own = [r[f"critical.{i}-theory"].value.values[0] for i in (0, 1)]
    yield Claim(
        "The crossing is at the same μ for every seeding",
        "exactly, in theory",
        f"μ_c = {high:.4f} is a bound: the power law crosses at {own[0]:.4f} (uniform, ρ₀ = 0.5) and "
        f"{own[1]:.4f} (top-degree, ρ₀ = 0.1).",
        _verdict(np.ptp(own) < 1e-9),
    )
    for index, law in ((0, "Poisson"), (-1, "power law")):
        at, mu_c = top.isel(p_nest=index), bound.values[index]
        yield Claim(
            f"Simulated μ_c lies below the theory's ({law}; to 0.001)",
            "systematically",
            f"{_half(at)} against {mu_c:.4f}.",
            _verdict(at.half_high < mu_c, at.half_low > mu_c - 0.001),
        )


def _figure4(r: Results) -> Iterator[Claim]:
    simulated, bound = r["sweep-simulation"], r["sweep-bound"].mu_c.values
    halves = [
        crossing(simulated).sel({"seeding": "top-degree", "seeding.module": module}) for module in (0, 1)
    ]
    for at, law, printed, mu_c in zip(halves, ("Poisson", "power-law"), (0.23, 0.19), bound):
        inside = at.half_low >= printed - 0.01 and at.half_high <= printed + 0.01
        outside = at.half_low > printed + 0.01 or at.half_high < printed - 0.01
        yield Claim(
            f"Unlike modules, seeded in the {law} one: μ_c (to 0.01)",
            f"≈ {printed}",
            f"{_half(at)}; {mu_c:.4f} in theory.",
            _verdict(inside, outside),
        )
    yield Claim(
        "The other module's degrees, not the seed module's, set μ_c",
        "larger when the power law is unseeded",
        f"The half points differ by {(halves[0].half - halves[1].half).item():+.4f}.",
        _verdict(halves[0].half_low > halves[1].half_high, halves[0].half_high < halves[1].half_low),
    )
    fewest = _fewest(simulated)
    gain = (fewest.sel(seeding="uniform") / fewest.sel(seeding="top-degree")).values
    yield Claim(
        "Targeting matters far more in the power-law module",
        "modest against dramatic",
        f"It cuts the seeds needed by factors of {_series(gain, '.2g')} (Poisson, power law).",
        _verdict(gain[1] > 2 * gain[0], gain[1] < gain[0]),
    )


def _rings(r: Results) -> tuple[list[Dataset], str]:
    rings = [found for name, found in r.items() if name.endswith("simulation")]
    return rings, _series([found.sizes["module"] for found in rings])


def _everywhere(found: Dataset) -> DataArray:
    """Where every module is on average more than half active."""
    return (found.rho > 0.5).all("module")


def _figure5(r: Results) -> Iterator[Claim]:
    rings, sizes = _rings(r)
    top, uniform = (
        [int(_everywhere(found).sel(seeding=kind).sum()) for found in rings]
        for kind in ("top-degree", "uniform")
    )
    yield Claim(
        "Only top-degree seeding activates a whole ring",
        "never uniform",
        f"Grid points where it happens, for {sizes} modules: {_series(top)} (top-degree) and "
        f"{_series(uniform)} (uniform).",
        _verdict(any(top) and not any(uniform), any(uniform)),
    )
    first = np.array([found.mu.where(_everywhere(found)).min().fillna(np.inf).item() for found in rings])
    yield Claim(
        "No whole ring is activated for μ ≲ 0.25 (to 0.01)",
        "≲ 0.25",
        f"The least such μ for {sizes} modules: {_series(first)}.",
        _verdict(first.min() >= 0.24),
    )


def _figure6(r: Results) -> Iterator[Claim]:
    found = r["sweep-simulation"].sel(seeding="uniform")
    best = found.isel(found.total.argmax(["mu", "rho0"]))  # pyright: ignore
    ours = (
        f"At μ = {best.mu.item():.3g}, ρ₀ = {best.rho0.item():.3g} the modules reach "
        f"{_series(best.rho, '.3f')} (± {2 * best.rho_error.max().item():.3f})."
    )
    yield Claim(
        "At its largest, a uniformly seeded ring cascade fills the first module and little else",
        "negligible elsewhere",
        ours,
        _verdict(best.rho[0] > 0.5 and best.rho[1:].max() < 0.1),
    )


def _figure7(r: Results) -> Iterator[Claim]:
    from scipy.stats import t

    for i, kind in enumerate(("uniform", "top-degree")):
        theory, halves = r[f"evolve.{i}-theory"].half, r[f"evolve.{i}-simulation"].sample_half
        samples = halves.sizes["sample"]
        miss = abs(halves.mean("sample") - theory) / theory
        error = halves.std("sample", ddof=1) / samples**0.5 / theory
        margin = t.ppf(1 - 0.025 / theory.size, samples - 1) * error
        ours = (
            f"Half times {_series(theory, '.0f')}; simulation differs by at most {miss.max().item():.1%} (± "
            f"{margin.max().item():.1%})."
        )
        yield Claim(
            f"The ODE follows the four-module simulation ({kind}; to 5%)",
            "nearly perfectly",
            ours,
            _verdict((miss + margin < 0.05).all(), (miss - margin > 0.05).any()),
        )
    final = r["evolve.0-simulation"].rho.isel(t=-1)
    yield Claim(
        "At θ = 0.18 the cascade takes over all four modules",
        "at different times",
        f"Final shares {_series(final, '.3f')}.",
        _verdict(final.min() > 0.99),
    )


def _figure8(r: Results) -> Iterator[Claim]:
    uniform, top = (np.isfinite(r[f"evolve.{i}-simulation"].sample_half).all("module").values for i in (0, 1))  # pyright: ignore
    ours = (
        f"All modules tip in {top.sum()} of {top.size} networks with top-degree seeds, and in "
        f"{uniform.sum()} with uniform ones."
    )
    yield Claim(
        "At θ = 0.21 only top-degree seeding goes global",
        "global against tiny",
        ours,
        _verdict(top.all() and not uniform.any(), top.mean() < 0.5 or uniform.mean() > 0.5),
    )


def _figure9(r: Results) -> Iterator[Claim]:
    rings, sizes = _rings(r)
    counts = [int(_everywhere(found).sum()) for found in rings]
    yield Claim(
        "With next-nearest neighbours and μ < 1/5, no whole ring is activated",
        "no cases",
        f"Grid points where it is, for {sizes} modules: {_series(counts)}.",
        _verdict(not any(counts)),
    )


def _gap(r: Results) -> Iterator[Claim]:
    for i, law in enumerate(("Poisson", "power law")):
        (drawn, simple, rest), margins = gap_parts(r[f"gap0.{i}-stages"].sel(nodes=12_500))
        total = drawn + simple + rest
        ours = (
            f"Degrees drawn {drawn:+.4f}, repeats removed {simple:+.4f}, the rest {rest:+.4f} ± "
            f"{margins[2]:.4f}."
        )
        # Loops can only be in the rest. They explain a gap if that is negative and at least half of it.
        holds, fails = rest + margins[2] < min(total / 2, 0), rest - margins[2] > min(total / 2, -0.001)
        yield Claim(
            f"Short loops lower μ_c, and so explain the gap ({law}; to 0.001)",
            "expected",
            ours,
            _verdict(holds, fails),
        )


def claims(results: Results) -> list[Claim]:
    """For the studies that were run. Results are named "study/file"."""
    found = []
    for judge in (
        _figure1,
        _figure2,
        _figure3,
        _figure4,
        _figure5,
        _figure6,
        _figure7,
        _figure8,
        _figure9,
        _gap,
    ):
        prefix = f"{judge.__name__[1:]}/"
        if own := {
            name.removeprefix(prefix): result for name, result in results.items() if name.startswith(prefix)
        }:
            found += judge(own)
    return found
