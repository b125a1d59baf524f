"""What a report says of the theory that is fitted to a network: how well it does, and what it assumes."""

import json
from collections.abc import Iterator

import numpy as np
from xarray import Dataset

from .._reports.words import counted


def trust_in_theory(curves: Dataset, nature: list[str]) -> Iterator[str]:
    """The findings on `verify.seed_curves`. The network's `nature` lists "directed" and "weighted"."""
    theory, randomised, real = curves.total.values[:, :2]
    if np.isnan(theory).all():
        cause = curves.attrs.get("no_theory", "the release that stored these results had none for it")
        yield f"There is no theory for this network: {cause}. Every number for it is simulated."
    else:
        yield _accuracy(theory, real)
    if np.isnan(randomised).all():
        yield "There are no randomised copies, since swapping undirected edges would change nodes' weights."
    elif nature:
        kept = "in-degree, out-degree and incoming weights" if nature[1:] else "in-degree and out-degree"
        yield (
            f"Randomised copies keep each node's {kept}, and the number of links from each module to each. "
            f"The network's final size differs from theirs by {abs(real - randomised).mean():.3f} on average "
            "over ρ₀ and the two seedings. Top-degree seeds are those with the most outgoing edges."
        )
    if "model" in curves.attrs:
        yield from _assumptions(curves.attrs)


def _accuracy(theory: np.ndarray, real: np.ndarray) -> str:
    miss, worst = abs(real - theory).mean(), abs(real - theory).max()
    if worst < 0.05:
        verdict = "can be trusted here"
    elif miss < 0.05:
        verdict = "is right for most seed counts, but misplaces a rise"
    elif miss < 0.15:
        verdict = "is only a rough guide here"
    else:
        verdict = "should not be trusted here"
    return (
        f"The theory of infinite networks {verdict}: it misses the final size by {miss:.3f} on "
        f"average over ρ₀ and the two seedings, and by {worst:.3f} at worst."
    )


def _assumptions(attrs: dict) -> Iterator[str]:
    """Say what the fitted model assumes of correlations, direction and weights, beside what was measured."""
    model = json.loads(attrs["model"])
    if attrs.get("correlations"):
        yield (
            "The fitted model and the randomised copies keep the degree correlations, as the links between "
            f"classes of degree. There are {len(model['wiring']['from_degree']):,} in each module."
        )
    if "in_out_correlation" in attrs:
        yield (
            "The fitted model takes a node's in-degree and out-degree to be independent within its module. "
            f"Over this network, their rank correlation is {attrs['in_out_correlation']:.2f}."
        )
    if "weight_degree_correlation" in attrs:
        inside = attrs.get("inside_weight")
        yield (
            "The fitted model takes weights to be independent of degrees and modules. Here the rank "
            "correlation of a link's weight with the number of links into its target is "
            f"{attrs['weight_degree_correlation']:.2f}."
            + (
                f" Links inside modules are on average {inside:.3g} times as heavy as those between them."
                if inside
                else ""
            )
        )
    if "grouping_error" in attrs:
        values = model["weights"]["values"]
        yield (
            f"The fitted model groups the weights into {counted(len(values), 'whole number')}, up to "
            f"{values[-1]:g}. On the network itself, "
            f"the grouped weights move the final size by {attrs['grouping_error']:.3f} on average over ρ₀."
        )
