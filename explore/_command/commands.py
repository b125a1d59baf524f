"""What each command does: call the Python API, and print the answer. Each imports only what it needs."""

import json
import math
import sys
import warnings
from argparse import Namespace
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import dataclass, field
from decimal import ROUND_CEILING, ROUND_FLOOR, Context
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from ...model import ConvergenceError, InputError, InputWarning, Model
from ...model.internal import note
from .._paper import shipped_studies
from .._reports.words import chance_in_words, search_coverage, share_in_words, window_in_words
from .._store.files import load_model, normalised_key, read_toml, read_value, with_remedy
from .cli import INTERRUPTED

if TYPE_CHECKING:
    from xarray import Dataset

    from ...theory import FinalState
    from ...verify import Certificate, Chance
    from .._analyses.seeds import Seeds

_NEARLY_ALL = 0.98  # of the model's mean degree; networks that have less get a remark


@dataclass
class Printout:
    """What a command prints (`values` for --json, or else a table and `lines`), and its exit `status`.

    A command that goes on after it has answered does so in `then`.
    """

    values: dict[str, Any]
    headings: Sequence[str] = ()
    rows: Iterable[Sequence[Any]] = ()
    lines: list[str] = field(default_factory=list)
    status: int = 0
    then: Callable[[], None] = lambda: None


def execute(options: Namespace) -> int:
    try:
        with _printing_notes():
            printout = _COMMANDS[options.command](options)
        print(json.dumps(_for_json(printout.values))) if options.json else _show(printout)
        sys.stdout.flush()
        printout.then()
        return printout.status
    except BrokenPipeError:
        return 0
    except InputError as error:
        message, status = str(with_remedy(error)), 2
    except ConvergenceError as error:
        message, status = str(error), 1
    except OSError as error:
        cause = f"{error.filename or 'output'}: {error.strerror or error}"
        message, status = f"{cause}; finished pieces are kept, and the same command resumes", 2
    print(f"modcascade: {message}", file=sys.stderr)
    return status


@contextmanager
def _printing_notes() -> Iterator[None]:
    """Print each `InputWarning` once on standard error, without Python's file and line."""
    printed, show_other = set(), warnings.showwarning

    def show(message: Warning | str, category: type[Warning], *place: Any, **more: Any) -> None:
        if not issubclass(category, InputWarning):
            show_other(message, category, *place, **more)
        elif str(message) not in printed:
            printed.add(str(message))
            print(f"note: {message}", file=sys.stderr)

    with warnings.catch_warnings(action="always", category=InputWarning):
        warnings.showwarning = show
        yield


def _model(options: Namespace) -> Model:
    """The model in the command's file, changed as --set says."""
    changes: dict[str, Any] = {}
    for setting in getattr(options, "set", ()):
        name, equals, value = (text.strip() for text in setting.partition("="))
        if not equals:
            raise InputError(f"--set {setting} should be NAME=VALUE")
        name = normalised_key(name)
        changes.pop(name, None)  # changes apply in order, so a repeated name takes its last place
        changes[name] = read_value(value)
    return load_model(options.model).vary(changes)


def _values(options: Namespace, *names: str) -> dict[str, Any]:
    """The values of the options with these names, leaving out any that are None."""
    return {name: value for name in names if (value := getattr(options, name, None)) is not None}


def _for_json(value: Any) -> Any:
    value = value.tolist() if hasattr(value, "tolist") else value
    if isinstance(value, dict):
        return {key: _for_json(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_for_json(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _show(printout: Printout) -> None:
    from rich import box
    from rich.console import Console
    from rich.table import Table

    def text(value: Any) -> str:
        if isinstance(value, list):
            return ", ".join(map(text, value))
        return f"{value:.10g}" if isinstance(value, float) else str(value)

    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for heading in printout.headings:
        table.add_column(heading, overflow="fold")
    for row in printout.rows:
        table.add_row(*map(text, _for_json(row)))
    if table.rows:
        width = None if sys.stdout.isatty() else 160
        Console(markup=False, emoji=False, highlight=False, width=width).print(table)
    for line in printout.lines:
        print(line)


def _init(options: Namespace) -> Printout:
    from .._examples.init import init, next_steps

    path = init(options.file, options.example)
    steps = next_steps(path, options.example)
    lines = [f"Wrote {path}. Edit it, or try:", *(f"  {step}" for step in steps)]
    return Printout({"file": str(path), "example": options.example, "next": steps}, lines=lines)


def _serve(options: Namespace) -> Printout:
    model = options.model and _model(options)
    from .._live.serve import serve

    page = serve(model, port=options.port, browser=not options.no_browser)
    lines = [f"The explorer is at {page.url}", "Press Ctrl-C to stop it."]
    return Printout({"url": page.url, "port": page.port}, lines=lines, status=INTERRUPTED, then=page.wait)


def _solve(options: Namespace) -> Printout:
    model = _model(options)
    from ...theory import solve

    state = solve(model, **_size(options))
    values = {key: getattr(state, key) for key in ("q", "rho", "spectral_radius", "is_global")}
    subject, has_chance = "The cascade", state.global_share is not None or bool(state.doubts)
    if options.nodes is not None:
        subject = "On an infinite network with the same share of seeds, as in the table, the cascade"
    elif has_chance:
        subject = "If it takes off, as in the table, the cascade"
    lines = [
        f"Spectral radius {state.spectral_radius:.6g} ({'' if state.spectral_radius < 1 else 'not '}stable). "
        f"{subject} is {'' if state.is_global else 'not '}global."
    ]
    if has_chance:
        found = _chance(options, model, state)
        values |= vars(found)
        lines.append(f"{_at_size(options)}, {_chance_in_words(found)}")
        lines += [] if found.mean_degree is None else _mean_degree_remark(model, found.mean_degree)
    return Printout(values, ["module", "q", "rho"], zip(range(model.modules), state.q, state.rho), lines)


def _chance(options: Namespace, model: Model, state: "FinalState") -> "Chance":
    from ...verify import Chance, chance

    if state.global_share is not None:
        return Chance(state.global_share, "formula")
    if options.nodes is None or options.fixed_degrees:
        remedy = "Give --nodes, without --fixed-degrees, to simulate networks of this model."
        return Chance(None, None, doubts=(*state.doubts, remedy))
    with _showing_progress():
        return chance(model, **_sampling(options))


def _showing_progress() -> AbstractContextManager[object]:
    from .._workers.progress import progress

    return progress() if sys.stderr.isatty() else nullcontext()


def _chance_in_words(found: "Chance") -> str:
    if found.method == "formula" and found.global_share is not None:
        return f"the chance of a global cascade is {chance_in_words(found.global_share)}, by the formula."
    sentences = ["no formula gives the chance of a global cascade.", *found.doubts]
    if found.doubts and found.doubts[0].startswith("No formula"):  # it says the same, with the reason
        sentences[:2] = [f"n{found.doubts[0][1:]}"]
    if found.interval and found.global_share is not None:
        sentences.append(
            f"In simulation, {share_in_words(found.global_share, found.interval, found.samples)}."
        )
    return " ".join(sentences)


def _mean_degree_remark(model: Model, mean_degree: Any) -> list[str]:
    """A sentence, if networks of this size lack the highest degrees of a law."""
    had, asked = model.shares @ mean_degree, model.ends.sum()
    words = f"The networks have a mean degree of {had:.3g}, where the model has {asked:.3g}."
    return [words] * bool(had < _NEARLY_ALL * asked)


def _size(options: Namespace) -> dict[str, Any]:
    if options.fixed_degrees and options.nodes is None:
        raise InputError("--fixed-degrees is for a finite network; give --nodes too")
    return {"nodes": options.nodes, "fixed_degrees": options.fixed_degrees}


def _at_size(options: Namespace) -> str:
    if options.nodes is None:
        return "On an infinite network"
    return f"With {options.nodes:,} nodes per module{' and fixed degrees' if options.fixed_degrees else ''}"


def _critical(options: Namespace) -> Printout:
    model = _model(options)
    from ...theory import critical

    if options.nodes is not None and not options.fixed_degrees:
        from ...verify import windows

        with _showing_progress():
            found = windows(model, options.vary, options.between, **_sampling(options))
    else:
        found = critical(model, options.vary, options.between, **_size(options))
    rows = [
        (t.value, t.kind, t.lower.rho @ model.shares, t.upper.rho @ model.shares) for t in found.transitions
    ]

    def described(transition: Any) -> dict[str, Any]:
        return {key: getattr(transition, key) for key in ("value", "kind", "goes_global")}

    values: dict[str, Any] = {
        "transitions": [described(transition) for transition in found.transitions],
        "onset": found.onset and described(found.onset),
        **{key: getattr(found, key) for key in ("resolution", "undecided", "notes")},
    }
    some = bool(rows or found.onset)
    lines = [
        *found.notes,
        *search_coverage(options.vary, options.between, some, found.resolution, found.undecided),
    ]
    if found.mu_c is not None:
        values["mu_c"] = found.mu_c
    if found.mu_c:
        lines.append(f"No seeding is global below mu_c = {found.mu_c:.12g}, where the full one turns so.")
    if options.nodes is not None:
        values["windows"] = [vars(window) for window in found.windows]
        values["unpredicted"] = found.unpredicted
        is_whole = model.describe(options.vary).whole
        lines += [f"{_at_size(options)}, {window_in_words(options.vary, w, is_whole)}" for w in found.windows]
    return Printout(values, [options.vary, "kind", "lower final size", "upper final size"], rows, lines)


def _sampling(options: Namespace) -> dict[str, Any]:
    return {key: getattr(options, key) for key in ("nodes", "samples", "rng", "workers")}


def _simulate(options: Namespace) -> Printout:
    model = _model(options)
    from ...simulate import sweep
    from ...simulate.internal import share_interval

    found = sweep(
        model, repeats=options.repeats, largest_component=options.largest_component, **_sampling(options)
    )
    keys = "rho", "rho_error", "global_share", "mean_degree", "mixing_matrix", "taken_off", "taken_off_rho"
    values: dict[str, Any] = {key: found[key].values for key in keys if key in found}
    share = found.global_share.item()
    outside = 1 - values["mixing_matrix"].diagonal() - (values["mean_degree"] == 0)
    values |= {"interval": share_interval(share, options.samples), "repeats": options.repeats}
    columns = {"rho": values["rho"], "standard error": values["rho_error"]}
    lines = [f"{share_in_words(share, values['interval'], options.samples)}."]
    lines += [] if options.largest_component else _mean_degree_remark(model, values["mean_degree"])
    if "taken_off" in found:
        lines.append(f"From so few seeds, {found.taken_off.item():,} of the cascades took off.")
        columns |= {"rho if taken off": values["taken_off_rho"]} if found.taken_off else {}
    columns |= {"mean degree": values["mean_degree"].round(4), "share of ends outside": outside.round(6)}
    return Printout(values, ["module", *columns], zip(range(model.modules), *columns.values()), lines)


class StudyOutput(NamedTuple):
    """A study's `results`, the JSON entry for its `report` if there is one, and the `lines` to print."""

    results: dict[str, "Dataset"]
    report: dict[str, str]
    lines: list[str]


def _study(options: Namespace, study: dict[str, Any]) -> StudyOutput:
    from .._studies.run import results_of, run_parsed
    from .._studies.study import read_study

    settings = {"workers": getattr(options, "workers", None), "progress": True}
    inputs = [Path(options.model)] if "model" in study else []
    if options.out is None:
        results, findings = results_of(study, **settings)
        return StudyOutput(results, {}, findings)
    report = run_parsed(read_study(study), Path(options.out), inputs, options.overwrite, **settings)
    lines = [*report.findings, f"Report: {report.path}"]
    return StudyOutput(report.results, {"report": str(report.path)}, lines)


def _bifurcate(options: Namespace) -> Printout:
    study = {"title": "Bifurcation diagram", "model": _model(options)}
    study["bifurcate"] = {"vary": options.vary, "between": options.between}
    results, report, lines = _study(options, study)
    found = results["bifurcate-theory"].sortby("value")
    columns = (found[key].values for key in ("value", "special", "q", "reached"))
    rows = [row for row in zip(*columns) if row[1]]
    values = {
        key: [
            {"value": value, "q": q, "reached": reached}
            for value, special, q, reached in rows
            if special == kind
        ]
        for key, kind in (("folds", "fold"), ("branch_points", "branch point"))
    }
    coverage = {"complete": bool(found.attrs["complete"]), "guarantee": found.attrs["guarantee"]}
    return Printout(values | coverage | report, [options.vary, "kind", "q", "reached"], rows, lines)


def _evolve(options: Namespace) -> Printout:
    model, course = _model(options), (options.until, options.rate, options.points)
    if options.nodes is None:
        from ... import theory

        found = theory.evolve(model, *course)
    else:
        from ... import simulate

        found = simulate.evolve(model, *course, repeats=options.repeats, **_sampling(options))
    values = {
        key: found[key].values
        for key in ("t", "rho", "rho_error", "half", "mean_degree", "mixing_matrix")
        if key in found
    }
    rows = [(t, *rho.round(6)) for t, rho in zip(values["t"], values["rho"])]
    some = rows[:-1][:: max(1, len(rows) // 20)] + rows[-1:]
    return Printout(values, ["t", *(f"rho[{i}]" for i in range(model.modules))], some)


def _target(options: Namespace) -> Printout:
    model = _model(options)
    from .._analyses.target import CheapestSeeding

    table = _values(options, "cost", "nodes", "chance", "samples")
    if options.nodes is None and len(table) > 1:
        raise InputError(f"--{list(table)[1]} is for a finite network; give --nodes too")
    table |= {"couplings": []} if options.out is None and model.modules > 1 else {}
    study = {"title": CheapestSeeding.heading, "model": model, "target": table}
    study["simulation"] = _values(options, "rng") if options.nodes else {}
    results, report, lines = _study(options, study)
    best = results["target-best"]
    values = {key: best[key].item() for key in ("cost", "lower_bound", "uniform", "top_degree")}
    answer = values | {"notes": _notes(best)} | report | _exported(options, best)
    if options.nodes:
        del values["lower_bound"]  # it bounds nothing at this size, so the table leaves it out
        answer |= {key: best.attrs[key] for key in ("nodes", "chance", "method", "samples")}
        answer["seeds"] = best.seeds.values.squeeze() if "seeds" in best else None
        interval = [best.global_low.item(), best.global_high.item()] if best.attrs["samples"] else None
        answer |= {"global_share": best.global_share.item(), "interval": interval}
    if "rho0_k" not in best:
        nothing = dict.fromkeys(("seeding", "rho0", "rho0_k", "rho", "model"))
        return Printout(nothing | answer | {"mu_c": best.mu_c.item()}, lines=lines)
    found = json.loads(best.attrs["model"])
    parts = found["seeding"]
    if options.nodes:  # the answer may be uniform or top-degree seeding, which lists no chances
        rho0_k = best.rho0_k.values[0 if best.sizes["module"] == 1 else ...]
    else:
        rho0_k = [part["rho0_k"] for part in parts] if isinstance(parts, list) else parts["rho0_k"]
    seeding = {"rho0": best.rho0.values.squeeze(), "rho0_k": rho0_k, "model": found}
    seeding |= {"seeding": best.attrs["seeding"], "rho": best.rho.values}
    if options.out is None:
        lines = [*lines, "With --out DIR, the model with this seeding is saved, with a report."]
    return Printout(seeding | answer, list(values), [list(values.values())], lines)


def _notes(result: "Dataset") -> list[str]:
    return result.attrs["notes"].splitlines()


def _exported(options: Namespace, result: "Dataset") -> dict[str, str]:
    """The JSON entry for the file that other commands read, if one was written."""
    return {"file": str(Path(options.out, name))} if (name := result.attrs.get("file")) else {}


def _verify(options: Namespace) -> Printout:
    study = {
        "title": "Verification",
        "simulation": _values(options, "rng", "samples", "repeats"),
        "verify": {"digits": options.digits, "cases": options.cases},
    }
    if options.model:
        study["model"] = _model(options)
    elif options.set or options.nodes:
        raise InputError("--set and --nodes need a MODEL")
    if options.nodes:
        study["gap"] = {"nodes": options.nodes}
    results, report, lines = _study(options, study)
    keys = ("name", "statement", "evidence", "passed", "detail")
    columns = (results["verify-checks"][key].values.tolist() for key in keys)
    checks = [dict(zip(keys, row)) for row in zip(*columns)]
    rows = [
        (name, f"{statement}\n{detail}".strip(), evidence, "passed" if passed else "FAILED")
        for name, statement, evidence, passed, detail in map(dict.values, checks)
    ]
    values, status = {"checks": checks, "findings": lines}, int(not all(check["passed"] for check in checks))
    return Printout(values | report, ["check", "statement", "evidence", "result"], rows, lines, status)


def _certify(options: Namespace) -> Printout:
    from ...verify.internal import as_record
    from .._store.certificates import save_certificate

    found = _checked_certificate(options) if options.check else _new_certificate(options)
    at_most = Context(6, ROUND_CEILING).create_decimal(found.q_below)  # outward, so that they stay true
    at_least = Context(6, ROUND_FLOOR).create_decimal(found.q_above)
    lines = [
        f"{found.lower} <= mu_c <= {found.upper}",
        f"Up to the lower end no cascade is global, and every unseeded module has q <= {at_most}.",
        f"At the upper end the fully seeded one is global, and every unseeded module has q >= {at_least}.",
    ]
    if found.kind:
        lines.append(
            f"Between the ends lies a {'fold' if found.kind == 'fold' else 'crossing with no jump'}."
        )
    if options.check:
        lines.append(f"Every step of the proof holds, for {found.model!r}.")
    elif options.out:
        save_certificate(found, options.out)
        lines.append(f"Certificate: {options.out}")
    return Printout(as_record(found), lines=lines)


def _new_certificate(options: Namespace) -> "Certificate":
    if options.model is None:
        raise InputError("certify needs a MODEL, or --check FILE")
    model = _model(options)
    from ...verify import certify
    from .._store.certificates import is_free_for_certificate

    if options.out and not is_free_for_certificate(Path(options.out)):
        raise InputError(f"--out {options.out} exists and is no certificate; choose another name")

    return certify(model, **_values(options, "digits"))


def _checked_certificate(options: Namespace) -> "Certificate":
    from ...verify.internal import certified_model
    from .._store.certificates import load_certificate

    if options.digits is not None or options.out:
        raise InputError("--check only verifies a certificate as it is; leave out --digits and --out")
    if options.set and not options.model:
        raise InputError("--set needs a MODEL, which the certificate must then be about")
    model = options.model and certified_model(_model(options))
    found = load_certificate(options.check)
    if model and found.model != model:
        raise ConvergenceError(
            f"{options.check} holds, but for another model: {found.model!r}, and not {model!r}"
        )
    return found


def _network(options: Namespace) -> Printout:
    from .._analyses.network import OwnNetwork
    from .._analyses.network_draws import distribution, outcome_in_words

    table = _values(options, *OwnNetwork.__pydantic_fields__)
    study = {
        "title": "A cascade on your network",
        "simulation": _values(options, "rng", "samples"),
        "network": table,
    }
    if options.out is None:
        loaded = OwnNetwork(**table).loaded(Path(), options.rng, has_curves=False)
        found, draws = loaded.cascades(options.rng)  # these alone are quick at any size
        report, lines = {}, [outcome_in_words(draws)]
    else:
        results, report, lines = _study(options, study)
        found, draws = results["network-nodes"], results["network-draws"]
    notes = _notes(found)
    counts = {key: found.attrs[key] for key in ("nodes", "edges", "modules", "seeds", "active")}
    for assumption in notes:
        note(assumption)
    nature = {key: bool(found.attrs[key]) for key in ("directed", "weighted")}
    values: dict[str, Any] = counts | nature | distribution(draws) | {"notes": notes} | report
    if values["draws"] > 1:  # one draw may be a lucky one
        del counts["active"]
        counts |= {"median active": round(values["median_active"]), "global": f"{values['global_share']:.1%}"}
    return Printout(values, list(counts), [list(counts.values())], lines)


def _seeds(options: Namespace) -> Printout:
    from ...model import Gaussian
    from .._analyses.seeds import OPTIONAL, Interrupted, Seeds, best_found

    table = _values(options, *Seeds.__pydantic_fields__)
    if options.sd is not None:
        if "theta" not in table:
            raise InputError("--sd needs --theta, the mean of the thresholds")
        table.pop("strict", None)  # a normal threshold never ties
        table["response"] = Gaussian(theta=table.pop("theta"), sd=options.sd)
    study = {"title": "Named seeds", "simulation": _values(options, "rng", "samples"), "seeds": table}
    report, lines, status = {}, [], 0
    try:
        if options.out is None:
            found = _search_alone(Seeds(**table), options.rng, options.workers)
        else:
            results, report, lines = _study(options, study)
            found = results["seeds-found"]
    except Interrupted as stop:
        found, status = stop.found, INTERRUPTED
    for assumption in (notes := _notes(found)):
        note(assumption)
    values = {
        "seeds": found.node.values,
        **{key: found.attrs[key] for key in ("active", "nodes", "edges", "steps")},
        "optimal": bool(found.attrs["is_optimal"]),
        **{key: found.attrs.get(key) for key in OPTIONAL},
    }
    values |= {"interrupted": bool(status), "notes": notes} | report | _exported(options, found)
    rows = zip(found.node.values, found.degree.values) if not report else ()
    return Printout(values, ["seed", "degree"], rows, lines or [best_found(found)], status)


def _search_alone(table: "Seeds", rng: int, workers: int | None) -> "Dataset":
    from .._workers.runner import running

    loaded = table.loaded(Path(), rng)
    with running(workers, None, progress=True) as runner:
        runner.announce("Searching for seeds; Ctrl-C keeps the best so far")
        return loaded.search(rng, runner)[1]


def _protect(options: Namespace) -> Printout:
    from .._analyses.protect import Protect, answer, best_found

    table, report = _values(options, *Protect.__pydantic_fields__), {}
    if options.out is None:
        loaded = Protect(**table).loaded(Path(), options.rng)
        with _showing_progress():
            found = loaded.search(options.rng)[1]
        lines = [best_found(found)]
    else:
        study = {"title": Protect.heading, "simulation": _values(options, "rng", "samples"), "protect": table}
        results, report, lines = _study(options, study)
        found = results["protect-found"]
    for assumption in (notes := _notes(found)):
        note(assumption)
    headings, rows = answer(found)
    values: dict[str, Any] = {"cut": rows} if options.links else {"protected": found.node.values}
    keys = "active", "lower_bound", "unprotected", "seeds", "nodes", "edges", "holds"
    values |= {key: found.attrs.get(key) for key in keys} | {"optimal": bool(found.attrs["optimal"])}
    values |= {"notes": notes} | report | _exported(options, found)
    return Printout(values, headings, () if report else rows, lines)


def _thresholds(options: Namespace) -> Printout:
    from .._analyses.thresholds import FitThresholds, estimates

    table, report = _values(options, *FitThresholds.__pydantic_fields__), {}
    if options.out is None:
        found = FitThresholds(**table).loaded(Path(), options.rng).estimate(options.rng)
        lines = list(FitThresholds.findings({"fit": found}))
    else:
        title = "Thresholds from adoption times"
        study = {"title": title, "simulation": _values(options, "rng"), "thresholds": table}
        results, report, lines = _study(options, study)
        found = results["thresholds-fit"]
    for assumption in (notes := _notes(found) + found.attrs["doubts"].splitlines()):
        note(assumption)
    values = {
        str(key): data.values for key, data in found.variables.items() if data.dims in ((), ("module",))
    }
    values |= {key: found.attrs[key] for key in ("timing", "reason", "cascades", "nodes", "edges")}
    return Printout(values | {"notes": notes} | report | _exported(options, found), *estimates(found), lines)


def _long_run(options: Namespace) -> dict[str, Any]:
    keys = ("full", "overwrite", "workers", "scheduler")
    return {"progress": True, **{key: getattr(options, key) for key in keys}}


def _reported(report: Any) -> Printout:
    values = {"report": str(report.path), "findings": report.findings}
    return Printout(values, lines=[*report.findings, f"Report: {report.path}"])


def _run(options: Namespace) -> Printout:
    from .._studies.run import run

    return _reported(run(options.study, options.out, **_long_run(options)))


def _paper(options: Namespace) -> Printout:
    if options.list:
        if options.figures or options.out:
            raise InputError("--list only lists the study files, all of them; leave out FIGURE and --out")
        studies = shipped_studies()
        lines = [f"{name}: {read_toml(path)['title']}\n    {path}" for name, path in studies.items()]
        return Printout({"studies": {name: str(path) for name, path in studies.items()}}, lines=lines)
    if options.out is None:
        raise InputError("paper needs --out DIR, or --list")
    from .._paper.paper import paper

    return _reported(paper(options.out, options.figures, **_long_run(options)))


def _redraw(options: Namespace) -> Printout:
    from .._studies.drawing import redraw

    return _reported(redraw(options.out, **_values(options, "width", "font_size", "formats")))


_COMMANDS = {
    "init": _init,
    "serve": _serve,
    "solve": _solve,
    "critical": _critical,
    "simulate": _simulate,
    "bifurcate": _bifurcate,
    "evolve": _evolve,
    "target": _target,
    "verify": _verify,
    "certify": _certify,
    "network": _network,
    "seeds": _seeds,
    "protect": _protect,
    "thresholds": _thresholds,
    "run": _run,
    "paper": _paper,
    "redraw": _redraw,
}
