"""What a sweep can vary on a given network: the response, the seeding and `global_above`."""

from collections.abc import Collection
from typing import Any

from ...model import Fractional, InputError, Model, Uniform
from ...model.internal import Grid, seeding_parts, suggestion
from .._network.network import Network, is_by_node


class CascadeRules(Model):
    """A model without degrees and mixing, whose parameters are named and varied as in any other.

    Its `response` is empty if thresholds go by node, and its `seeding` if the seeds are named.
    """

    modules: int
    degrees: tuple[()] = ()

    def _check_counts(self) -> None:
        """The network checks the parts as it uses them, as in a single cascade."""

    def _check_links(self) -> None:
        """The links are the network's own."""

    def _remedy_for(self, name: str) -> str:
        return (
            "a given network keeps its links, and any thresholds by node or named seeds, so only the "
            "parameters of a response or a seeding can vary; "
        ) + suggestion(name, [*self.parameters, "global_above"])


def rules_on(network: Network, grid: Grid, response: Any, seeding: Any, seeds: Any) -> CascadeRules:
    """The rules of a sweep. If the grid sets all that matters of them, they need not be given."""
    if response is None:
        if not _is_set_by(grid, "response", ["theta"]):
            raise InputError("the response is missing; sweep over theta, or give a response")
        response = Fractional(theta=0)
    if seeding is None and seeds is None:
        if not _is_set_by(grid, "seeding", Uniform.alternatives):
            raise InputError("the seeds are missing; sweep over rho0, or give a seeding or a list of seeds")
        seeding = Uniform(rho0=0)
    parts = {"response": () if is_by_node(response) else response, "seeding": seeding_parts(seeding, seeds)}
    rules = CascadeRules(modules=network.modules, **parts)
    for name in grid.axes.keys() & vars(rules).keys() - {"global_above"}:
        if name not in parts or not getattr(rules, name):
            raise InputError(f"{name} cannot be swept here; {rules._remedy_for(name)}")
    return rules


def _is_set_by(grid: Grid, part: str, keys: Collection[str]) -> bool:
    """Whether the grid sets one of a part's keys, or gives the part whole and not just by its kind."""
    is_whole = part in grid.axes and not any(isinstance(value, str) for value in grid.axes[part])
    return is_whole or any(name.removeprefix(f"{part}.") in keys for name in grid.axes)
