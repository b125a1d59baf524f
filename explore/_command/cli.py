"""The command line's grammar. It imports nothing heavy, so that help is instant."""

import _thread
import argparse
import atexit
import gc
import os
import shutil
import sys
import textwrap
import time
from collections.abc import Sequence
from typing import Any

from ... import __version__
from ..._cache_folder import jax_cache

_PAUSE = 0.02  # seconds
INTERRUPTED = 130  # the exit status after Ctrl-C
_SHARED: dict[str, dict[str, Any]] = {
    "model": {"metavar": "MODEL", "help": "a model or study file (TOML)"},
    "--set": {
        "action": "append",
        "default": [],
        "metavar": "NAME=VALUE",
        "help": "change a parameter of the model; may be repeated",
    },
    "--vary": {"required": True, "metavar": "NAME", "help": "the parameter to move"},
    "--between": {"required": True, "nargs": 2, "type": float, "metavar": ("LO", "HI"), "help": "its range"},
    "--nodes": {
        "type": int,
        "metavar": "PER_MODULE",
        "help": "also give the chance of a global cascade at this size, by formula or else by simulation",
    },
    "--fixed-degrees": {
        "action": "store_true",
        "help": "with --nodes: for randomised copies of one network, whose degrees are exactly the model's",
    },
    "--samples": {"type": int, "default": 10, "metavar": "R", "help": "networks to sample (default 10)"},
    "--repeats": {
        "choices": ["rewire", "remove"],
        "default": "rewire",
        "help": "loops and repeated edges are rewired away (default), or removed as in the paper",
    },
    "--rng": {"type": int, "default": 0, "metavar": "SEED", "help": "the random seed (default 0)"},
    "--workers": {"type": int, "metavar": "N", "help": "threads (default: one for each core)"},
    "--out": {"metavar": "DIR", "help": "write data, figures and report.html to this folder"},
    "--overwrite": {
        "action": "store_true",
        "help": "replace another study's results in that folder, once the new ones are finished",
    },
    "--full": {"action": "store_true", "help": "use the sizes in the study's [full] table"},
    "--scheduler": {"metavar": "ADDRESS", "help": "run the pieces on this Dask scheduler"},
    "--json": {"action": "store_true", "help": "print one JSON object instead of a table"},
}


class _CommandParser(argparse.ArgumentParser):
    """One command's parser. Its help may end with the model's parameters, which are loaded only then."""

    lists_parameters = False

    def format_help(self) -> str:
        if not self.lists_parameters:
            return super().format_help()
        return f"{super().format_help()}\n{_parameter_help()}"


def _parameter_help() -> str:
    """List each parameter of the built-in parts, as they declare it, with the kinds that have it."""
    from ...model import Parameter
    from ...model.internal import kinds

    owners: dict[tuple[str, Parameter], list[str]] = {}
    for name, kind in kinds().items():
        for field, parameter in kind.declared.items() if not kind.is_user_defined else ():
            owners.setdefault((field, parameter), []).append(name)
    margin = 4 + max(len(field) for field, _ in owners)
    width = max(shutil.get_terminal_size().columns - 2, 2 * margin)
    lines = [
        textwrap.fill(
            f"{parameter} [{', '.join(names)}]",
            width,
            initial_indent=f"  {field}".ljust(margin),
            subsequent_indent=" " * margin,
            break_on_hyphens=False,
        )
        for (field, parameter), names in sorted(owners.items(), key=lambda item: item[0][0])
    ]
    return "\n".join(["parameters (NAME), and the kinds of part that have them:", *lines, ""])


def _add_network_input(add: Any, modules: str = "detect them") -> None:
    switch = {"action": "store_true", "default": None}  # only what is not None reaches the study's table
    add(
        "edges",
        metavar="EDGES",
        help="the network: an edge list, a matrix or a graph file, perhaps in an archive",
    )
    add("--format", metavar="NAME", help="its format (default: by its suffix)")
    add(
        "--columns",
        nargs=2,
        metavar=("A", "B"),
        help="the columns of an edge's two nodes, by heading or counted from 1",
    )
    add("--directed", **switch, help="influence runs only from an edge's first node to its second")
    add("--undirected", **switch, help="drop a direction that the file declares")
    add("--weight", metavar="COLUMN", help="the column or edge attribute that holds the weights")
    add("--unweighted", **switch, help="take every row for an edge, whatever its values")
    add("--keep", metavar="COLUMN", help="keep only the edges whose value in this column is positive")
    add("--relation", metavar="NAME", help="of a file with several relations, the one to read")
    add("--modules", metavar="FILE", help=f"a table of nodes and their modules (default: {modules})")
    add(
        "--attribute", metavar="NAME", help="the node attribute, or the table's column, that holds the module"
    )
    add(
        "--header",
        action=argparse.BooleanOptionalAction,
        help="whether the network's table starts with a header",
    )
    add("--separator", metavar="MARK", help="of that table's cells: a character, or tab or space")
    add(
        "--skip",
        action="extend",
        nargs="*",
        metavar="WORD",
        help="leave out the rows with these nodes, such as NA or Total",
    )
    add("--encoding", help="the files' encoding, such as cp1252, if it is not Unicode")


def _add_response(add: Any) -> None:
    add("--theta", type=float, metavar="X", help="every node's fractional threshold")
    add(
        "--strict",
        action=argparse.BooleanOptionalAction,
        help="activate only above the threshold (default), or at it too",
    )
    add("--thresholds", metavar="FILE", help="a table of nodes and their own thresholds")


def _add_start(add: Any) -> None:
    add(
        "--seed-module",
        metavar="LABEL",
        help="the module in which the cascade starts, or all for the whole network",
    )
    add("--rho0", type=float, metavar="X", help="the seeded share of that module (default 1)")
    add("--seeding", choices=["uniform", "top-degree"], help="how seeds are chosen (default uniform)")
    add("--seeds", metavar="FILE", help="the seeds themselves, one node to a line")
    add("--ranking", metavar="FILE", help="nodes in the order in which they become seeds")


def _number_or_word(text: str) -> float | str:
    try:
        return float(text.removesuffix("cm"))
    except ValueError:
        return text


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="modcascade",
        description="Threshold cascades on modular networks: theory, proofs and simulation.",
        epilog="To start: `modcascade init model.toml`, then `modcascade serve model.toml`. "
        "Exit status: 0 done, 1 a check or a solver failed, 2 bad input.",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"%(prog)s {__version__}")
    commands = parser.add_subparsers(
        dest="command", required=True, metavar="COMMAND", parser_class=_CommandParser
    )

    def command(name: str, summary: str, *shared: str) -> Any:
        sub = commands.add_parser(
            name, help=summary, description=summary[0].upper() + summary[1:] + ".", allow_abbrev=False
        )
        sub.lists_parameters = "--set" in shared or "--vary" in shared
        for option in (*shared, "--json"):
            sub.add_argument(option, **_SHARED[option])
        return sub.add_argument

    model, reported = ("model", "--set"), ("--out", "--overwrite")
    finite = ("--nodes", "--fixed-degrees", "--rng", "--workers")
    add = command("init", "write a commented model or study file to start from")
    add("file", metavar="FILE", help="the new file, such as model.toml; an existing one is never replaced")
    add(
        "--example",
        default="model",
        metavar="NAME",
        help="model (default), core-periphery, study; the classics watts, gleeson-cahalane, "
        "optimal-modularity, gai-kapadia and hackett; or the paper's figure1 to figure9, gap and loops",
    )
    add = command("serve", "explore a model on a live page in your browser (needs Bokeh)")
    add("model", nargs="?", metavar="MODEL", help="a model or study file (default: two Poisson modules)")
    add("--port", type=int, default=0, metavar="N", help="on 127.0.0.1 (default: any that is free)")
    add("--no-browser", action="store_true", help="only print the page's address")
    add = command("solve", "the final state, by theory", *model, *finite)
    add(
        "--samples",
        type=int,
        metavar="R",
        help="networks, if no formula gives the chance (default: 100 to 600)",
    )
    add = command(
        "critical",
        "where the final state changes phase, and the bound mu_c",
        *model,
        "--vary",
        "--between",
        *finite,
    )
    add("--samples", type=int, metavar="R", help="networks at each value, where no formula gives the chance")
    add = command(
        "simulate", "the final state, by simulation", *model, "--samples", "--repeats", "--rng", "--workers"
    )
    add(
        "--nodes", type=int, default=12_500, metavar="PER_MODULE", help="nodes in each module (default 12500)"
    )
    add("--largest-component", action="store_true", help="keep only each network's largest component")
    command(
        "bifurcate",
        "all branches of fixed points, with their folds",
        *model,
        "--vary",
        "--between",
        *reported,
    )
    add = command(
        "evolve",
        "the time course, by theory or with --nodes by simulation",
        *model,
        "--samples",
        "--repeats",
        "--rng",
        "--workers",
    )
    add("--until", type=float, required=True, metavar="T", help="the last time, or the number of rounds")
    add("--rate", type=float, metavar="F", help="each node's update rate (default: synchronous rounds)")
    add("--points", type=int, default=201, help="times to report, with --rate (default 201)")
    add("--nodes", type=int, metavar="PER_MODULE", help="simulate, with so many nodes in each module")
    summary = "the cheapest seeding by degree: an infinite network's threshold, or for a chance at --nodes"
    add = command("target", summary, *model, "--rng", "--workers", *reported)
    add("--nodes", type=int, metavar="PER_MODULE", help="find a seeding for networks of this size")
    add("--chance", type=float, metavar="P", help="with --nodes: of a global cascade (default 0.9)")
    add("--samples", type=int, metavar="R", help="with --nodes: networks to try (default: 500 to 2,000)")
    add(
        "--cost",
        choices=["unit", "degree"],
        default="unit",
        help="what a seed costs: 1 (default), or its degree",
    )
    add = command(
        "verify",
        "check the paper's proofs and our numerics",
        "--set",
        "--samples",
        "--repeats",
        "--rng",
        "--workers",
        *reported,
    )
    add("model", nargs="?", **_SHARED["model"])
    add("--digits", type=int, default=50, help="digits for the sampled checks (default 50)")
    add("--cases", type=int, default=25, help="cases for each sampled check (default 25)")
    add(
        "--nodes",
        type=int,
        nargs="+",
        metavar="PER_MODULE",
        help="also compare the model's mu_c with simulation at these sizes",
    )
    add = command("certify", "a rigorous enclosure of mu_c", "--set")
    add("model", nargs="?", **_SHARED["model"])
    add("--digits", type=int, help="significant digits (default 20)")
    add("--out", metavar="FILE", help="write the certificate, with its proof, to this file")
    add("--check", metavar="FILE", help="verify such a file again, in place of a MODEL")
    add = command("network", "a cascade on your own network", "--samples", "--rng", "--workers", *reported)
    _add_network_input(add)
    _add_response(add)
    _add_start(add)
    add(
        "--correlations",
        action="store_true",
        default=None,
        help="keep the degree correlations in the report's model and randomised copies",
    )
    add = command("seeds", "named seeds that spread far on your own network", "--rng", "--workers", *reported)
    _add_network_input(add, modules="detect them for --seed-module")
    _add_response(add)
    add(
        "--reach",
        type=float,
        metavar="SHARE",
        help="find the fewest seeds that activate this share of all nodes",
    )
    add("--budget", type=int, metavar="N", help="or find the N seeds that activate most")
    add(
        "--sd", type=float, metavar="X", help="leave thresholds to chance: normal about --theta, with this sd"
    )
    add(
        "--chance",
        type=float,
        metavar="P",
        help="with thresholds left to chance, meet the reach at least this often (default 0.9)",
    )
    add("--seed-module", metavar="LABEL", help="take seeds only from this module (default: all)")
    add("--candidates", metavar="FILE", help="take seeds only from these nodes, one to a line")
    add(
        "--steps",
        type=float,
        metavar="N",
        help="the effort, in edges followed (default: by size, and 7e9 for most)",
    )
    add(
        "--samples",
        type=int,
        default=10,
        metavar="R",
        help="random orders and perturbations in the report (default 10)",
    )
    add = command(
        "protect",
        "the fewest nodes to make immune, or links to cut, that stop a cascade",
        "--rng",
        "--workers",
        *reported,
    )
    _add_network_input(add, modules="detect them if an option needs them")
    _add_response(add)
    _add_start(add)
    add("--at-most", type=float, required=True, metavar="SHARE", help="of all nodes that may end active")
    add("--links", action="store_true", help="cut links, and protect no nodes")
    add(
        "--candidates",
        metavar="FILE",
        help="choose only these nodes, one to a line, or links that touch them",
    )
    add(
        "--candidate-module",
        metavar="LABEL",
        help="choose only this module's nodes, or links that touch them",
    )
    add("--candidate-links", metavar="FILE", help="cut only links of this edge list")
    add("--between-modules", action="store_true", help="choose only links between modules, or their nodes")
    add(
        "--steps",
        type=float,
        metavar="N",
        help="the search's effort, in links followed (default: up to 1.5e9)",
    )
    add("--branches", type=int, metavar="N", help="the exact solver's effort (default: 0 on a large network)")
    add("--samples", type=int, default=10, metavar="R", help="random orders in the report (default 10)")
    add = command(
        "thresholds", "estimate thresholds from the times at which nodes adopted", "--rng", *reported
    )
    _add_network_input(add, modules="detect them for --by-module")
    times = "a table of node,time, with 0 for a seed and nothing for never; or one for each cascade"
    add("--times", required=True, action="extend", nargs="+", metavar="FILE", help=times)
    add("--by-module", action="store_true", help="also estimate each module's own thresholds")
    add("--samples", type=int, metavar="R", help="simulations that check the fit (default 100)")
    long_run = ("--full", "--overwrite", "--workers", "--scheduler")
    add = command("run", "compute a study and write its report; resumes if interrupted", *long_run)
    add("study", metavar="STUDY", help="a study file (TOML)")
    add("--out", required=True, **_SHARED["--out"])
    add = command("paper", "reproduce the paper's figures and judge its claims", *long_run, "--out")
    add("figures", nargs="*", metavar="FIGURE", help="figure1 to figure9, gap or loops (default: all)")
    add("--list", action="store_true", help="list the study files instead")
    add = command("redraw", "make a study's figures and report again from its stored data")
    add("out", metavar="DIR", help="the study's folder")
    add("--width", type=_number_or_word, help="of each figure: one-column, two-column, or centimetres")
    add("--font-size", type=float, metavar="POINTS", help="of its text (default 8 with a width, or else 9)")
    add("--formats", nargs="+", metavar="FORMAT", help="any of pdf, svg and png (default: png pdf)")
    return parser


def program() -> int:
    """Run `main` in a process of its own, where JAX may keep what it compiles from one run to the next."""
    sys.unraisablehook = _repeat_lost_interrupt
    atexit.register(gc.freeze)  # or Python spends half a second at exit on collecting what JAX has imported
    if "--json" in sys.argv and sys.stdout and sys.stderr:  # HiGHS can print a line of its own, from C
        sys.stdout = open(os.dup(1), "w", encoding=sys.stdout.encoding)  # noqa: SIM115
        os.dup2(2, 1)
    with jax_cache():
        return main()


def _repeat_lost_interrupt(lost: Any) -> None:
    """Raise Ctrl-C again if Python dropped it in a callback of the garbage collector, as JAX has one."""

    def repeat() -> None:
        time.sleep(_PAUSE)  # or it would be dropped here again
        _thread.interrupt_main()

    if isinstance(lost.exc_value, KeyboardInterrupt):
        _thread.start_new_thread(repeat, ())  # `threading` takes locks, which the stopped code may hold
    else:
        sys.__unraisablehook__(lost)


def main(arguments: Sequence[str] | None = None) -> int:
    for stream in (sys.stdout, sys.stderr):  # a terminal that lacks a letter should not stop the run
        getattr(stream, "reconfigure", lambda errors: None)(errors="backslashreplace")
    options = _parser().parse_args(arguments)
    try:
        from .commands import execute

        return execute(options)
    except KeyboardInterrupt:
        print("modcascade: interrupted; with --out, finished pieces are kept", file=sys.stderr)
        return INTERRUPTED
    except MemoryError:
        print("modcascade: memory ran out; use fewer nodes or workers", file=sys.stderr)
        return 2
    except RuntimeError as error:
        if "can't start new thread" not in str(error):
            raise
        print("modcascade: the system refused another thread; use fewer workers", file=sys.stderr)
        return 2
