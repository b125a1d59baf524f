"""`make bench`: print the tables of docs/performance.md. Each section runs in a process of its own."""

import argparse
import os
import platform
from collections.abc import Callable
from importlib.metadata import version
from typing import NamedTuple

import directed_sampler_races
import first_release
import live_page
import protection_races
import psutil
import reading_races
import record_races
import scaling
import seed_races
import simulation_races
import theory_races
import undirected_sampler_races
import wiring_races
from timing import in_new_process

PACKAGES = [
    "numpy",
    "scipy",
    "jax",
    "numba",
    "pandas",
    "igraph",
    "networkx",
    "cynetdiff",
    "pynetim",
    "jaxcont",
    "bokeh",
]
PEERS = ["work", "strongest peer", "its time", "ours", "ratio", "target", "other peers"]
GROWTH = [
    "nodes",
    "edges",
    "sample",
    "cascade",
    "bare loop",
    "cascade ÷ bare loop",
    "target",
    "peak bytes per edge",
]
TENFOLD = ["work", "usual size", "time", "peak memory", "ten times that", "time", "peak memory"]
HUBS = ["degree of the hub", "message passing", "power of the degree, from a tenth of it", "target"]
ALONE = ["work", "time"]


class Section(NamedTuple):
    columns: list[str]
    rows: Callable[[], list[list[str]]]
    cores: int = 1


SECTIONS = {
    "phase-diagram": Section(PEERS, theory_races.phase_diagram),
    "wirings": Section(PEERS, wiring_races.phase_diagrams),
    "mu-c": Section(PEERS, theory_races.mu_c),
    "branch": Section(PEERS, theory_races.branch),
    "chance": Section(PEERS, theory_races.chance),
    "sample": Section(PEERS, simulation_races.sample),
    "sample-directed": Section(PEERS, directed_sampler_races.sample),
    "sample-undirected": Section(PEERS, undirected_sampler_races.sample),
    "cascade": Section(PEERS, simulation_races.cascade),
    "weighted": Section(PEERS, simulation_races.weighted),
    "rho0": Section(PEERS, simulation_races.rho0),
    "reading": Section(PEERS, reading_races.reading),
    "waits": Section(first_release.COLUMNS, first_release.waits, cores=2),
    "full-paper": Section(first_release.COLUMNS, first_release.full_paper, cores=2),
    "seeds": Section(seed_races.COLUMNS, seed_races.seeds),
    "records": Section(record_races.COLUMNS, record_races.records),
    "protect": Section(protection_races.COLUMNS, protection_races.protect),
    "page": Section(live_page.COLUMNS, live_page.page, cores=2),
    "growth": Section(GROWTH, scaling.growth),
    "tenfold": Section(TENFOLD, scaling.tenfold),
    "hubs": Section(HUBS, scaling.hubs),
    "threads": Section(ALONE, scaling.threads, cores=2),
    "start-up": Section(ALONE, scaling.start_up),
}


def chosen_sections():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sections", nargs="*", help=f"any of {', '.join(SECTIONS)}; all by default")
    names = parser.parse_args().sections
    if unknown := [name for name in names if name not in SECTIONS]:
        parser.error(f"there is no section {unknown[0]}; choose from {', '.join(SECTIONS)}")
    return [section for name, section in SECTIONS.items() if name in names or not names]


def measured(section):
    """Its rows. The new process inherits our cores, so every library in it counts only those."""
    process = psutil.Process()
    if not hasattr(process, "cpu_affinity"):  # macOS
        return in_new_process(section.rows)
    allowed = process.cpu_affinity()
    process.cpu_affinity(allowed[: section.cores])
    try:
        return in_new_process(section.rows)
    finally:
        process.cpu_affinity(allowed)


def print_row(cells):
    print("| " + " | ".join(cells) + " |", flush=True)


def main():
    sections = chosen_sections()
    os.environ |= {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    versions = ", ".join(f"{name} {version(name)}" for name in PACKAGES)
    print(f"Measured with Python {platform.python_version()}, {versions}.")
    columns = None
    for section in sections:
        if section.columns != columns:
            columns = section.columns
            print()
            print_row(columns)
            print_row(["---"] * len(columns))
        for row in measured(section):
            print_row(row)


if __name__ == "__main__":
    main()
