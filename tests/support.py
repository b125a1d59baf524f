"""Models and reference values shared by the tests. The values come from separate programs."""

import json
import os
from pathlib import Path

import networkx
import pytest
from modcascade import simulate, theory
from modcascade.explore._command.cli import main
from modcascade.model import (
    Complete,
    Fractional,
    Matrix,
    Mixture,
    Model,
    Poisson,
    PowerLaw,
    Regular,
    TopDegree,
    Uniform,
)

ROOT = Path(__file__).parent.parent
CASE_FILES = ROOT / "tests" / "cases"  # small models that are easy to get wrong
EXAMPLES = ROOT / "docs" / "examples"
DATA = Path(os.environ.get("MODCASCADE_DATA", ROOT.parent / "shared" / "data"))
public_data = pytest.mark.skipif(
    not DATA.is_dir(), reason="set MODCASCADE_DATA to a folder with these public networks"
)

POISSON = Model(
    modules=2,
    degrees=Poisson(mean=20),
    mixing=Complete(mu=0.24),
    response=Fractional(theta=0.4),
    seeding=TopDegree(rho0=0.1),
)
POWER_LAW = POISSON.vary(degrees=PowerLaw(mean=20, gamma=2.5))
MIXTURE = POISSON.vary(degrees=Mixture(p_nest=0.5, mean=20, gamma=2.5))
FOUR_MODULES = Model(
    modules=4,
    degrees=[Poisson(mean=5.8), Poisson(mean=8), Regular(degree=8), Regular(degree=8)],
    mixing=Matrix(e=[[5.5, 0.15, 0.15, 0], [0.15, 7.7, 0, 0.15], [0.15, 0, 7.7, 0.15], [0, 0.15, 0.15, 7.7]]),
    response=Fractional(theta=0.18),
    seeding=Uniform(rho0=0.01),
)

# By p_nest: mu_c and q at the fold, from mpmath at 60 digits.
MU_C = {
    0.0: ("0.21741952362261148219654585564442", "0.2667957865765008704"),
    0.25: ("0.22521025026685943122570786004453", "0.27908459542978238918"),
    0.5: ("0.23546641673859326180273761701234", "0.29362133206152198157"),
    0.75: ("0.24870173717611898128616106633979", "0.3086218009157192762"),
    1.0: ("0.26463729503718877456576403096414", "0.32110766535792710388"),
}
MU_C_NOT_STRICT = "0.20763168234284523097824856656357"


def one_module(degrees, response, rho0=0.0):
    return Model(modules=1, degrees=degrees, response=response, seeding=Uniform(rho0=rho0))


def network_of(nodes, edges, directed=False, weighted=False, modules=None):
    """Of nodes numbered from 0, by default in two modules. An edge is (source, target, weight)."""
    by_node = dict(enumerate(modules or [v % 2 for v in range(nodes)]))
    graph = networkx.MultiDiGraph()
    graph.add_nodes_from(range(nodes))
    graph.add_weighted_edges_from(edges)
    return simulate.as_network(
        graph, by_node, directed=directed, unweighted=not weighted, weight="weight" if weighted else None
    )


def command(capsys, *arguments, status=0):
    """Run the command line with --json. Returns the object printed or, if there is none, the message."""
    capsys.readouterr()
    assert main([*map(str, arguments), "--json"]) == status
    out, err = capsys.readouterr()
    if status == 2 or (status and not out):
        assert out == ""
        return err
    return json.loads(out, parse_constant=pytest.fail)


def transitions(model, vary, between):
    return [(t.value, t.kind) for t in theory.critical(model, vary, between).transitions]


def near(value, kind="fold", tolerance=1e-10):
    return (pytest.approx(value, abs=tolerance), kind)
