"""[network]: a cascade on the user's own network, and how far the theory holds there."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import BeforeValidator, StrictBool
from xarray import Dataset

from ... import simulate, verify
from ...model import InputError, Model
from ...model.internal import ALL, Probability, caveat, labelled, note_no_seeds, parse_part, seed_count
from ...simulate.internal import draw_cascades, draw_count, left_to_chance, require_correlations
from .._plots.layout import Captioned, Figures, overlaid, pane_grid
from .._plots.legends import legend_above
from .._plots.plot import plot
from .._reports.prose import listed, number
from .._reports.report import ReportTable
from .._reports.words import counted
from .._store.files import fits_in_file
from .._store.index import Panel
from .._workers.runner import Runner
from .analysis import NamedResults, Over, Results, Simulation, lower_case
from .chance import formula_doubts
from .network_draws import outcome_in_words
from .network_input import NetworkInput, as_texts, fitted_file, reading_notes
from .network_ladder import cause_in_words, ladder_figures, ladder_table
from .network_sweep import sweep_findings, sweep_on_network, swept_figures
from .network_theory import trust_in_theory

_FEWEST_TIPPING_DRAWS = 10  # a draw takes a cascade from each module
_LITTLE_ROOM = 1.1  # a factor on the links between modules
_PLACES = {
    "network": "on the network",
    "randomised": "on randomised copies",
    "theory": "in the fitted theory",
}


class NetworkStart(NetworkInput):
    """The keys of [network] that say where its cascade starts."""

    lists_nodes: ClassVar = ("seeds", "ranking")
    seeding: Annotated[Literal["uniform", "top-degree"], BeforeValidator(lower_case)] = "uniform"
    rho0: Probability = 1.0
    seeds: Any = None
    ranking: Any = None

    @property
    def start(self) -> dict[str, Any]:
        """The `seeding` or the `seeds`, as keyword arguments."""
        module = self.edges.find_seeded(self.seed_module)
        if self.ranking is not None:
            return {"seeds": self.ranking[: seed_count(self.rho0, len(self.edges.seeded_nodes(module)))]}
        if self.seeds is not None:
            return {"seeds": self.seeds}
        return {"seeding": {"kind": self.seeding, "rho0": self.rho0, "module": module}}

    def loaded(self, folder: Path, rng: int, has_curves: bool = True) -> Self:
        if self.seeds is not None and self.ranking is not None:
            raise InputError("give either seeds or a ranking, not both")
        if self.seeds is not None:
            self.refuse(
                {"rho0", "seeding"}, "cannot choose seeds that are named one by one; give only one of them"
            )
        if self.ranking is not None:
            self.refuse({"seeding"}, "cannot choose the seeds, since the ranking does; give only one of them")
        found = super().loaded(folder, rng)
        network, notes = found.edges, list(found.edges.notes)
        if self.seed_module is not None:
            module = network.find_seeded(self.seed_module)
            name = self.seed_module if module == ALL else network.module_names[module]
        elif named := found.seeds or found.ranking:
            module = int(np.bincount(network.module[network.find_nodes(named)]).argmax())
            name = network.module_names[module]
            if has_curves:
                notes.append(f"the curves seed module {name!r}, which holds most of those nodes")
            elif self.ranking is not None:
                notes.append(f"rho0 is a share of module {name!r}, which holds most of the ranking")
        else:
            choices = ", ".join(map(str, network.module_names[:20]))
            raise InputError(
                "say where the cascade starts: list nodes with seeds (--seeds FILE), or seed a share "
                f"rho0 of a seed_module, which is {ALL} for the whole network, or one of {choices}"
            )
        start = {"edges": replace(network, notes=tuple(notes)), "seed_module": name}
        return found.model_copy(update=start)

    def _note_ranking(self) -> None:
        """Warn if the loaded ranking does not give the seeds that rho0 and seed_module describe."""
        network, module = self.edges, self.edges.find_seeded(self.seed_module)
        name, nodes, listed = self.seed_module, network.seeded_nodes(module), len(self.ranking)
        note_no_seeds(self.rho0, len(nodes), name)
        if "rho0" in self.model_fields_set and (asked := int(seed_count(self.rho0, len(nodes)))) > listed:
            where = "the network" if module == ALL else f"module {name!r}"
            caveat(
                f"rho0 = {self.rho0:g} of {where} is {asked:,} seeds, but the ranking lists only "
                f"{listed:,}, and no others are seeded"
            )
        if not np.isin(network.find_nodes(self.ranking), nodes).any():
            caveat(f"no node of the ranking is in the seed module {name!r}, so the cascade starts outside it")


class OwnNetwork(NetworkStart):
    table: ClassVar = "network"
    heading: ClassVar = "Your network"
    correlations: StrictBool = False
    over: Over = {}

    def needs_rule(self) -> bool:
        """Without one, there is only the sweep."""
        return not self.over

    def loaded(self, folder: Path, rng: int, has_curves: bool = True) -> Self:
        if self.seed_module is None and "seed_module" in self.over:
            self = self.model_copy(update={"seed_module": self.over["seed_module"][0]})
        found = super().loaded(folder, rng, has_curves)
        if self.correlations:
            require_correlations(found.edges)
        return found

    def has_pieces(self) -> bool:
        return True

    def cascades(self, rng: int) -> tuple[Dataset, Dataset]:
        """The cascade that was asked for. Returns one draw and the chances by node, and all draws' sizes."""
        network, rule, start = self.edges, self.rule, self.start
        if self.ranking is not None:
            self._note_ranking()
        one = simulate.cascade(network, rule, **start, rng=rng)
        parts = parse_part("seeding", start.get("seeding", ()))
        draws = range(draw_count(network, rule, parts))
        many = draw_cascades(network, rule, parts, start.get("seeds"), rng, draws)
        by_node = {
            "module": ("node", as_texts(network.module_names)[network.module]),
            "active": ("node", one.active),
            "round": ("node", np.where(one.active, one.time, np.nan)),
            "chance": ("node", many.chance),
            "seed_chance": ("node", many.seed_chance),
        }
        by_draw = {"active": ("draw", many.active), "is_global": ("draw", many.is_global)}
        attrs = {"seeds": int(one.seeds.sum()), **self.description(rng)}
        nodes = labelled("nodes", None, by_node, {"node": as_texts(network.names)}, **attrs)
        sizes = labelled("draws", None, by_draw, drawn=left_to_chance(network, rule, parts), **attrs)
        return nodes.assign_attrs(active=int(one.active.sum())), sizes

    def results(self, model: Model | None, simulation: Simulation, runner: Runner) -> NamedResults:
        network, rule = self.edges, self.rule
        if self.over:
            yield "sweep", sweep_on_network(self, simulation, runner)
        if rule is None:
            return
        sampling = {"samples": simulation.samples, "rng": simulation.rng, "workers": runner}
        options = {"correlations": self.correlations, **sampling}
        yield from zip(("nodes", "draws"), self.cascades(simulation.rng))
        curves = verify.seed_curves(network, rule, self.seed_module, ranking=self.ranking, **options)
        yield "curves", curves
        if not network.weighted and simulation.samples > 1:
            seeding = {"kind": self.seeding, "rho0": 1, "module": network.find_seeded(self.seed_module)}
            yield "ladder", verify.explain(network, rule, seeding, **sampling)
        draws = draw_count(network, rule)
        draws = min(draws, max(draws // network.modules, _FEWEST_TIPPING_DRAWS))
        yield "tipping", simulate.tipping(network, rule, samples=draws, rng=simulation.rng)
        if network.is_plain and not curves.attrs["no_theory"]:
            yield "intervention", verify.intervention(network, rule, **self.start, **options)
        if "model" not in curves.attrs or not runner.folder:
            return
        if fits_in_file(fitted := network.fit(rule, **self.start, correlations=self.correlations)):
            runner.folder.write({"model.toml": fitted_file(network, fitted)})

    @staticmethod
    def findings(results: Results) -> Iterator[str]:
        if "sweep" in results:
            yield from sweep_findings(results["sweep"])
        if "nodes" not in results:
            return
        counts = results["nodes"].attrs
        nature = [word for word in ("directed", "weighted") if counts.get(word)]  # older results have neither
        edges = f"{', '.join(nature)} edges".strip()
        outcome = f"In one run, {counts['seeds']:,} seeds end with {counts['active']:,} nodes active."
        if "draws" in results:  # older results have only that run
            outcome = outcome_in_words(results["draws"])
        if "draws" not in results or results["draws"].sizes["draw"] == 1:
            outcome += f" It takes {counted(int(results['nodes']['round'].fillna(0).max()), 'round')}."
        yield (
            f"The network has {counts['nodes']:,} nodes, {counts['edges']:,} {edges} and "
            f"{counts['modules']:,} modules. {outcome}"
        )
        yield from _fewest_seeds(results["curves"])
        if "predicted_seeds" in results["curves"]:  # older results have no spread
            yield from _seed_count_spread(results["curves"])
        yield from trust_in_theory(results["curves"], nature)
        if "ladder" in results:
            yield from cause_in_words(results["ladder"])
        if counts["modules"] > 1:
            yield _tipping(results["tipping"])
        if counts["modules"] > 1 and "intervention" in results:
            yield from _intervention(results["intervention"])
        elif counts["modules"] > 1 and nature:
            yield (
                "The report does not say how links between modules must change, since rewiring cannot keep "
                "what each node sends and gets."
            )

    @staticmethod
    def figures(panels: list[Panel]) -> Figures:
        if "sweep" in panels[0].results:
            yield from swept_figures(panels[0])
        if "nodes" not in panels[0].results:
            return
        if "draws" in panels[0].results and (draws := panels[0].results["draws"]).attrs["drawn"]:
            caption = (
                f"The final size from {counted(draws.attrs['seeds'], 'seed')}, in {draws.sizes['draw']} "
                f"draws of the {draws.attrs['drawn']}."
            )
            yield Captioned("draws", overlaid(panels, "draws", size=(3.6, 2)), caption)
        curves = panels[0].results["curves"]
        seedings, names = curves.seeding.values, curves.module.values
        members = Counter(panels[0].results["nodes"].module.values.tolist())
        sizes = [members[name] for name in names]
        reach = curves.rho.sel(source="network").mean(["seeding", "rho0"]).values * sizes
        is_whole = curves.attrs.get("whole_network")  # older results all seed one module
        reach[(names == curves.attrs["seeded"]) & (not is_whole)] = np.inf
        shown = "the modules reached most" if is_whole else "the seeded module and those reached most"
        most_reached = list(names[np.argsort(-reach, kind="stable")[:3]])
        points = f"Points are means of {curves.attrs['samples']} samples, with one standard error."
        for key, modules, caption in (
            ("total", [None], "The final size."),
            ("modules", most_reached, f"The final size, in {shown}."),
        ):
            views = [{"module": module, "seeding": seeding} for module in modules for seeding in seedings]
            figure, panes = pane_grid(
                [f"{view['seeding']} seeding" for view in views], (3.8, 2.8), len(seedings)
            )
            for view, ax in zip(views, panes):
                plot(curves, ax, **view)
            legend_above(figure, panes)
            yield Captioned(key, figure, f"{caption} {points}")
        if "ladder" in panels[0].results:
            yield from ladder_figures(panels)
        if len(names) > 1:
            figure = overlaid(panels, "tipping", size=(5.2, 4.6) if len(names) > 8 else (3.6, 2.9))
            draws = panels[0].results["tipping"].attrs.get("samples", 1)
            means = f" Shares are means of {draws} draws of the thresholds." if draws > 1 else ""
            yield Captioned("tipping", figure, f"Which modules, fully active, tip which others.{means}")
        if len(names) > 1 and "intervention" in panels[0].results:
            caption = (
                f"The final size from {counted(panels[0].results['nodes'].attrs['seeds'], 'seed')} as links "
                f"between modules are added or removed, with every degree kept. Points are means over "
                f"{curves.attrs['samples']} rewired copies, or over the draws on the network as it is, with "
                "one standard error."
            )
            yield Captioned("intervention", overlaid(panels, "intervention"), caption)

    @staticmethod
    def tables(panel: Panel) -> Iterator[ReportTable]:
        if (found := panel.results.get("nodes")) is None:
            yield from reading_notes(panel.results["sweep"])
            return
        frame: Any = found.to_dataframe().assign(nodes=1, seeds=lambda frame: frame["round"] == 0)
        means = ""
        if "draws" in panel.results and (draws := panel.results["draws"].sizes["draw"]) > 1:
            frame = frame.assign(seeds=frame.seed_chance, active=frame.chance)
            means = f", as means of {draws} draws"
        counts = frame.groupby("module")[["nodes", "seeds", "active"]].sum().round(1)
        counts = counts.sort_values(["seeds", "nodes"], ascending=False, kind="stable")
        rows = [[str(name), *(f"{count:,.10g}" for count in row)] for name, *row in counts[:20].itertuples()]
        cut = ", in 20 modules: the seeded ones, then the largest" if len(counts) > 20 else ""
        yield ReportTable(f"The cascade that you asked for{means}{cut}", ["module", *counts], rows)
        if "ladder" in panel.results:
            yield ladder_table(panel.results["ladder"])
        yield from reading_notes(found)


def _fewest_seeds(curves: Dataset) -> Iterator[str]:
    where = "the whole network" if curves.attrs.get("whole_network") else f"module {curves.attrs['seeded']}"
    for seeding in curves.seeding.values:
        counts = curves.critical_seeds.sel(seeding=seeding, source=list(_PLACES)).values
        own = curves.sel(seeding=seeding, source="network")
        middle = [own.get(f"critical_seeds{end}", own.critical_seeds).item() for end in ("_low", "_high")]
        found = [
            f"{number(count, ',.0f')} {place}"
            for count, place in zip(counts, _PLACES.values())
            if not np.isnan(count)
        ]
        how = f"of the {seeding} kind in {where}"
        if seeding == "ranking":
            how = "in the order of your ranking"
        if middle[0] < middle[1]:
            found[0] += f" (quartiles {_counts(np.array(middle))})"
        if np.isfinite([*counts, middle[0]]).any():
            yield f"The fewest seeds {how} that give a global cascade, at the median: {', '.join(found)}."
        else:
            yield f"No number of seeds {how} gives a global cascade at the median, by any of the methods."


def _seed_count_spread(curves: Dataset) -> Iterator[str]:
    """Say how the fewest seeds vary between randomised copies, as measured and as the theory predicts."""
    for seeding in curves.seeding.values:
        copies = curves.sel(seeding=seeding, source="randomised")
        measured, predicted = (
            np.array([copies[name + end] for end in ("_low", "", "_high")])
            for name in ("critical_seeds", "predicted_seeds")
        )
        if np.isnan(measured).all() or not np.isfinite([measured, predicted]).any():
            continue
        how = "in the order of your ranking" if seeding == "ranking" else f"of the {seeding} kind"
        sentence = (
            f"Over {curves.attrs['samples']:,} randomised copies, the fewest seeds {how} have the quartiles "
            f"{_counts(measured)}."
        )
        if not (np.isnan(predicted).all() or curves.attrs["doubts"]):
            sentence += (
                f" The theory for a network of this size and these degrees predicts {_counts(predicted)}."
            )
        yield sentence
    if (note := curves.attrs["notes"]) and curves.total.sel(source="randomised").notnull().any():
        yield " ".join([f"The spread of the fewest seeds is not predicted: {note}.", *formula_doubts(curves)])


def _counts(quartiles: NDArray) -> str:
    return listed(
        [f"{count:,.0f}" if np.isfinite(count) else "more than there are" for count in quartiles], ""
    )


def _tipping(found: Dataset) -> str:
    tipped = (found.tips.values & ~np.eye(found.sizes["module"], dtype=bool)).sum(axis=1)
    draws = found.attrs.get("samples", 1)  # older results have one
    usually = f" in most of {draws} draws of the thresholds" if draws > 1 else ""
    if not tipped.any():
        return f"No module, even fully active, tips another{usually}."
    most = found.seeded.values[tipped == tipped.max()]
    return (
        f"{np.count_nonzero(tipped)} of the modules, fully active, can tip another{usually}. The most that "
        f"one tips is {tipped.max()}, for module{'s' * (len(most) > 1)} {listed(most, '')}."
    )


def _intervention(found: Dataset) -> Iterator[str]:
    now, (predicted, checked) = found.sel(coupling=1), found.critical.values
    share, in_theory = now.global_share.item(), now.predicted_global.item()
    is_drawn = int(found.attrs.get("draws", 1)) > 1 or 0 < share < 1  # older results do not count their draws
    aim = "to stop a global cascade" if share > 0.5 else "to make the cascade global"
    aim += " in most draws" * is_drawn
    sources = [
        ("The fitted theory", predicted, found.coupling.values, False),
        ("Rewiring the network", checked, found.achieved.values, True),
    ]
    if abs(share - in_theory) > 0.05:
        seen = f"goes global in {share:.1%} of the draws" if is_drawn else "has one" if share else "has none"
        predicted_now = f"{'a' if in_theory else 'no'} global cascade from these seeds"
        yield f"The fitted theory has {predicted_now}, but the network {seen}."
    if (share > 0.5) != in_theory:
        yield "So the theory cannot say how the links between modules must change."
        del sources[0]
    for source, factor, tried, is_coarse in sources:
        if np.isfinite(factor):
            size = f"{factor:.3g}"
            if is_coarse:
                size = f"between {tried[tried <= factor].max():.3g} and {tried[tried >= factor].min():.3g}"
            change = f"{'grow' if factor > 1 else 'shrink'} to {size} times their number"
            yield f"{source} says that links between modules must {change} {aim}."
        else:
            span = f"{tried.min():.2f} to {tried.max():.2f} times the links between modules"
            yield f"{source} finds no way {aim} with {span}."
    if share <= 0.5 and np.isnan(checked) and found.coupling.size > 1 and found.coupling.max() < _LITTLE_ROOM:
        yield "More links between modules cannot be tried: some module has hardly any inside it to give up."
