"""Results in plain sentences."""

import json
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from scipy.ndimage import maximum_filter, minimum_filter
from xarray import DataArray, Dataset

from ..verify._crossing import crossing
from ._plot_data import facets, plotted_axes
from ._store import Panel
from ._style import symbol

Results = dict[str, Dataset]
Sentences = Iterator[str]


def _at(label: str, sentence: str) -> str:
    return (
        f"For {label}: {sentence}"
        if label
        else sentence[0].upper() + sentence[1:]
        if sentence[0].isascii()
        else sentence
    )


def _listed(values: Any, form: str = ".6g") -> str:
    words = [format(value, form) for value in values]
    return (
        " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))
        if len(words) <= 8
        else f"{', '.join(words[:7])} and {len(words) - 7} more"
    )


def _cases(values: DataArray, form: str) -> str:
    """For example "0.25 (uniform) and none (top-degree)"."""
    cases = ((values.isel(place).item(), label) for place, label in facets(values))
    return _listed(
        [(format(x, form) if np.isfinite(x) else "none") + f" ({label})" * bool(label) for x, label in cases],
        "",
    )


def _pick(result: Dataset, place: dict[Any, int]) -> Dataset:
    return result.isel({name: i for name, i in place.items() if name in result.dims})


def half_point(found: Dataset) -> str:
    return (
        f"{float(found.half):.4f} (95% interval {float(found.half_low):.4f} to {float(found.half_high):.4f})"  # pyright: ignore
    )


def sweep(results: Results) -> Sentences:
    theory, simulation = results.get("theory"), results.get("simulation")
    first = next(iter(results.values()))
    if "bound" in results and results["bound"].mu_c.notnull().any():
        yield (
            "In theory, no seeding carries the cascade across below μ_c = "
            f"{_cases(results['bound'].mu_c, '.4f')}."
        )
    is_global, source = (
        (first.is_global, "theory") if theory is not None else (first.global_share > 0.5, "simulation")
    )
    if "rho0" in is_global.dims and is_global.any():
        fewest = is_global.rho0.where(is_global).min(
            [name for name in ("mu", "rho0") if name in is_global.dims]
        )
        yield f"In {source}, the fewest seeds on the grid that go global are ρ₀ = {_cases(fewest, 'g')}."
    else:
        yield f"In {source}, the cascade is global at {int(is_global.sum()):,} of {is_global.size:,} points."
    if theory is not None and simulation is not None:
        window = [3 if name in plotted_axes(theory.total) else 1 for name in theory.total.dims]
        values = theory.total.values
        away = (
            maximum_filter(values, window) - minimum_filter(values, window) < 0.1
            if window
            else np.array(True)
        )
        gap, differ = (
            abs(simulation.total.values - values)[away],
            ((simulation.global_share > 0.5) != theory.is_global).values,
        )
        if gap.size:
            yield (
                f"Away from jumps ({gap.size:,} of {values.size:,} points), simulation and theory differ in "
                "final size by "
                f"{np.median(gap):.2g} at the median, and by less than {np.quantile(gap, 0.95):.2g} at 95% "
                "of them. "
                f"They disagree on whether the cascade is global at {differ.sum():,} points, "
                f"{(differ & away).sum():,} of them away from jumps."
            )
    elif simulation is not None and "mu" in simulation.dims:
        found = crossing(simulation)
        for place, label in list(facets(found.half))[:8]:
            if np.isfinite(found.half.isel(place)):
                yield _at(label, f"half of the networks go global at μ = {half_point(found.isel(place))}.")


def mu_c(results: Results) -> Sentences:
    values = results["theory"].mu_c
    if values.isnull().all():
        yield "There is no μ_c: with the seeded modules fully active, the others never jump."
    elif values.size == 1:
        yield f"In theory μ_c is {values.item():.6f}."
    else:
        yield f"In theory μ_c runs from {values.min().item():.4f} to {values.max().item():.4f}."
    if "crossing" in results:
        found = results["crossing"]
        for place, label in list(facets(found.half))[:4] if found.half.size <= 4 else ():
            point, bound = found.isel(place), _pick(results["bound"], place).mu_c.item()
            crossed = (
                f"half of the simulated networks go global at μ = {half_point(point)}"
                if np.isfinite(point.half)
                else "the simulated range holds no crossing"
            )
            yield _at(
                label,
                f"{crossed}, against the bound μ_c = {bound:.4f}." if np.isfinite(bound) else f"{crossed}.",
            )
        if found.half.size > 4 and (offset := found.half - results["bound"].mu_c).notnull().any():
            yield (
                "The μ at which half of the simulated networks go global lies between "
                f"{offset.min().item():+.4f} and {offset.max().item():+.4f} from the bound."
            )


def critical(results: Results) -> Sentences:
    found, name = results["theory"], symbol(results["theory"].attrs["vary"])
    for kind, verb in (("fold", "jumps"), ("continuous", "changes phase continuously")):
        if (values := found.value.values[found["kind"].values == kind]).size:
            yield f"The final state {verb} at {name} = {_listed(values)}."
    if not found.value.size:
        yield f"The final state has no transition for {name} between {_listed(found.attrs['between'], 'g')}."
    if np.isfinite(found.mu_c):
        yield f"No seeding crosses below μ_c = {found.mu_c.item():.6g}."


def bifurcate(results: Results) -> Sentences:
    found, name = results["theory"], symbol(results["theory"].attrs["vary"])
    folds, splits = ((found.special == kind).values for kind in ("fold", "branch point"))
    yield (
        f"Branches: {int(found.branch.max()) + 1}. Folds: {folds.sum()}. Branch points: {splits.sum()}. The "
        f"diagram holds {found.attrs['guarantee']}."
    )
    if (met := np.unique(found.value.values[folds & found.reached.values].round(12))).size:
        yield f"A cascade meets a fold, and jumps, at {name} = {_listed(met)}."
    if found.attrs["stepwise"]:
        yield (
            f"G is piecewise constant in {name}, so the branches are staircases, and a fold is a step at "
            "which two of them end."
        )
    elif (odd := found.value.values[folds & ~found.nondegenerate.values]).size:
        yield f"The folds at {name} = {_listed(odd)} are degenerate."


def fold_curves(results: Results) -> Sentences:
    found = results["theory"]
    x, y = symbol(found.attrs["x"]), symbol(found.attrs["y"])
    if not found.sizes["point"]:
        yield f"The final state makes no jump in this range of {x} and {y}."
    for i in np.flatnonzero(found.optimum):
        yield (
            f"The edge of the global region is lowest at {x} = {found.x.values[i]:.5g}, where {y} = "
            f"{found.y.values[i]:.5g}."
        )
        if found.x.values[i] in found.attrs["between"][:2]:
            yield f"That is the end of the range of {x}, so it may fall further beyond."
    for i in np.flatnonzero(found.cusp):
        yield f"Two folds meet in a cusp at {x} = {found.x.values[i]:.6g}, {y} = {found.y.values[i]:.6g}."


def sensitivity(results: Results) -> Sentences:
    found = results["theory"]
    for key, words in (("total", "The final size"), ("mu_c", "μ_c")):
        if key in found and found.sizes["parameter"]:
            most = found.isel(parameter=int(abs(found[key] * found.value).values.argmax()))
            yield (
                f"{words} responds most to a relative change in {symbol(most.parameter.item())}; the "
                f"derivative is {most[key].item():.4g}."
            )


def cobweb(results: Results) -> Sentences:
    found = results["theory"]
    points = [
        f"{q:.4f} ({'stable' if slope < 1 else 'unstable'})"
        for q, slope in zip(found.fixed_point.values, found.slope.values)
    ]
    yield (
        f"The map has {'one fixed point' if len(points) == 1 else f'{len(points)} fixed points'}, at q = "
        f"{_listed(points, '')}."
    )


def cascade_condition(results: Results) -> Sentences:
    found = results["theory"]
    if found.cascades.ndim == 1 and found.cascades.any() and plotted_axes(found.cascades):
        values = found[found.cascades.dims[0]][found.cascades]
        yield (
            f"On this grid a vanishing seed grows at {values.size} values of {symbol(values.name)}, from "
            f"{values.min().item():g} to {values.max().item():g}."
        )
    else:
        yield (
            f"A vanishing seed grows at {int(found.cascades.sum())} of {found.cascades.size} points; the "
            f"largest growth factor is {found.spectral_radius.max().item():.4g}."
        )


def evolve(results: Results) -> Sentences:
    first = next(iter(results.values()))
    yield (
        f"At t = {first.t.values[-1]:g} the modules' active shares are "
        f"{_listed(first.rho.values[-1], '.3g')}, in {next(iter(results))}."
    )
    if len(results) == 2:
        yield (
            "Simulation never differs from the theory by more than "
            f"{abs(results['simulation'].rho - first.rho).max().item():.2g}."
        )


def gap_parts(found: Dataset) -> tuple[Any, Any]:
    """At one size: the three steps from the infinite theory to simulation, and the 95% margin of each."""
    margin = (found.high - found.low).values / 2
    return np.diff(found.mu_c.values), np.hypot(margin[1:], margin[:-1])


def gap(results: Results) -> Sentences:
    for found in (results["stages"].sel(nodes=nodes) for nodes in results["stages"].nodes.values):
        (drawn, simple, rest), margins = gap_parts(found)
        if np.isfinite(rest):
            verdict = (
                "shows no effect"
                if abs(rest) <= margins[2]
                else "makes crossing easier"
                if rest < 0
                else "makes crossing harder"
            )
            yield (
                f"With {found.nodes.item():,} nodes per module, simulation puts μ_c at "
                f"{found.mu_c.values[3]:.4f}, against {found.mu_c.values[0]:.4f} in theory. "
                f"The degrees drawn move it by {drawn:+.4f}, and removing repeated edges by {simple:+.4f}. "
                f"The rest, {rest:+.4f} ± {margins[2]:.4f}, is all that loops and fluctuations can account "
                f"for, and it {verdict}."
            )
        else:
            yield (
                f"With {found.nodes.item():,} nodes per module the gap could not be split: a stage has no "
                "crossing, or a degree is past the limit."
            )
    widths = results["stages"].width.dropna("nodes")
    if widths.size > 1:
        yield f"The transition narrows like N^{np.polyfit(np.log(widths.nodes), np.log(widths), 1)[0]:.2f}."


def verify(results: Results) -> Sentences:
    checks = results["checks"]
    failed = checks["name"].values[~checks.passed.values]
    yield (
        f"{len(failed)} of {checks.passed.size} checks failed: {', '.join(failed)}."
        if failed.size
        else f"All {checks.passed.size} checks passed."
    )
    if "applies" in results:
        for name, applies, reason in zip(
            *(results["applies"][key].values for key in ("result", "applies", "reason"))
        ):
            yield (
                f"{name}: applies to this model." if applies else f"{name}: does not apply, because {reason}."
            )
    yield from checks.attrs["notes"].splitlines()


def network(results: Results) -> Sentences:
    counts, curves, changed = results["nodes"].attrs, results["curves"], results["intervention"]
    yield (
        f"The network has {counts['nodes']:,} nodes, {counts['edges']:,} edges and {counts['modules']:,} "
        "modules. "
        f"{counts['seeds']:,} seeds end with {counts['active']:,} nodes active, after "
        f"{np.nan_to_num(results['nodes']['round'].max().item()):.0f} rounds."
    )
    for seeding in curves.seeding.values:
        fewest = [
            f"{count:,.0f}" if np.isfinite(count) else "none"
            for count in curves.critical_seeds.sel(seeding=seeding).values
        ]
        theory = f", {fewest[0]} in the fitted theory" * (seeding != "ranking")
        how = (
            "in the order of your ranking"
            if seeding == "ranking"
            else f"of the {seeding} kind in module {curves.attrs['seeded']}"
        )
        yield (
            f"No number of seeds {how} gives a global cascade, by any of the methods."
            if set(fewest) == {"none"}
            else (
                f"The fewest seeds {how} that give a global cascade: {fewest[2]} on the network, "
                f"{fewest[1]} on randomised copies{theory}."
            )
        )
    theory, randomised, real = curves.total.values[:, :2]
    miss, finite, structure = (
        abs(a - b).mean() for a, b in ((real, theory), (randomised, theory), (real, randomised))
    )
    worst = abs(real - theory).max()
    trust = (
        "can be trusted here"
        if worst < 0.05
        else "is right for most seed counts, but misplaces a rise"
        if miss < 0.05
        else "is only a rough guide here"
        if miss < 0.15
        else "should not be trusted here"
    )
    yield (
        f"The theory {trust}: it misses the final size by {miss:.3f} on average over ρ₀, and by {worst:.3f} "
        "at worst. Randomised copies "
        f"differ from the theory by {finite:.3f} (finite size), and the network differs from them by "
        f"{structure:.3f}, so structure "
        f"that the model ignores makes up {structure / (structure + finite or 1):.0%} of the two."
    )
    if json.loads(curves.attrs["model"])["modules"] > 1:
        tips = results["tipping"].tips.values & ~np.eye(counts["modules"], dtype=bool)
        strongest = results["tipping"].seeded.values[tips.sum(axis=1).argmax()]
        yield (
            f"{tips.any(axis=1).sum()} of the modules, fully active, tip another; module {strongest} tips "
            f"the most ({tips.sum(axis=1).max()})."
            if tips.any()
            else "No module, even fully active, tips another."
        )
        now = changed.sel(coupling=1)
        for source, value, is_global in zip(
            ("The fitted theory", "Rewiring the network"),
            changed.critical.values,
            (now.predicted_global, now.global_share > 0.5),
        ):
            aim = "stop" if is_global else "allow"
            span = changed.coupling if source.endswith("theory") else changed.achieved
            yield (
                f"{source} says that links between modules must {'grow' if value > 1 else 'shrink'} to "
                f"{value:.2f} times their number to {aim} a global cascade."
                if np.isfinite(value)
                else (
                    f"{source} finds no way to {aim} a global cascade with {span.min().item():.2f} to "
                    f"{span.max().item():.2f} times the links between modules."
                )
            )


_FINDINGS: dict[str, Callable[[Results], Sentences]] = {
    find.__name__: find
    for find in (
        sweep,
        mu_c,
        critical,
        bifurcate,
        fold_curves,
        sensitivity,
        cobweb,
        cascade_condition,
        evolve,
        gap,
        verify,
        network,
    )
}


def findings(panel: Panel) -> list[str]:
    return [
        f"[{panel.label}] {text}" if panel.label else text
        for text in _FINDINGS[panel.analysis](panel.results)
    ]
