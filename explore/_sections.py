"""From stored results to the sections of a report."""

import io
import itertools
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.mathtext import math_to_image

from ._figures import FIGURES
from ._files import write
from ._findings import findings, half_point
from ._plot_data import STAGES, facets
from ._report import Image, Section, Table
from ._store import Panel
from ._style import style, symbol

_TITLES = {
    "sweep": "Final size over the grid",
    "mu_c": "The critical coupling",
    "critical": "Transitions",
    "bifurcate": "Bifurcation diagram",
    "fold_curves": "Fold curves",
    "sensitivity": "Sensitivities",
    "cobweb": "The one-variable map",
    "cascade_condition": "The cascade condition",
    "evolve": "Time courses",
    "gap": "From theory to simulation",
    "verify": "What is proved, and what is checked",
    "network": "Your network",
}


def sections(panels: list[Panel], folder: Path) -> list[Section]:
    """One for each analysis. Its figures are also written to the folder."""
    found = []
    for name, group in itertools.groupby(panels, lambda panel: panel.section):
        group = list(group)
        kind = group[0].analysis
        sentences = [sentence for panel in group for sentence in findings(panel)]
        with style(), warnings.catch_warnings():
            warnings.filterwarnings(
                "ignore", "Glyph .* missing|Matplotlib currently does not support"
            )  # names in any script
            figures = FIGURES[kind](group) if kind in FIGURES else ()
            images = [
                Image(_saved(figure, folder / f"{name}-{key}"), caption) for key, figure, caption in figures
            ]
            tables = [table for panel in group for table in _tables(panel)]
        found.append(Section(group[0].title or _TITLES[kind], sentences, images, tables))
    return found


def _saved(figure: Figure, stem: Path) -> bytes:
    files = {}
    for suffix, metadata in (("png", {}), ("pdf", {"CreationDate": None})):
        figure.savefig(buffer := io.BytesIO(), format=suffix, dpi=160, metadata=metadata)
        figure.set_layout_engine("none")  # one layout serves both
        write(stem.with_name(f"{stem.name}.{suffix}"), files.setdefault(suffix, buffer.getvalue()))
    return files["png"]


def _formula(latex: str) -> Image | str:
    if not latex:
        return ""
    font = FontProperties(size=12, math_fontfamily="cm")
    math_to_image(f"${latex}$", buffer := io.BytesIO(), font, dpi=160, format="png")
    return Image(buffer.getvalue(), latex)


def _number(value: Any, form: str = ".4f") -> str:
    return format(float(value), form) if np.isfinite(value) else "none"


def _tables(panel: Panel) -> Iterator[Table]:
    results = panel.results
    if found := results.get("crossing"):
        rows = []
        for place, label in facets(found.half):
            at, bound = found.isel(place), results["bound"].mu_c.isel(place, missing_dims="ignore")
            rows.append(
                [
                    label,
                    _number(bound),
                    half_point(at) if np.isfinite(at.half) else "none",
                    f"{_number(at.none_up_to)} to {_number(at.all_from)}",
                ]
            )
        yield Table(
            panel.label, ["case", "bound μ_c", "half of the networks go global", "the paper's bracket"], rows
        )
    if found := results.get("stages"):
        rows = [
            [
                f"{at.nodes.item():,}",
                *(
                    _number(value) + f" ± {_number(margin)}" * bool(margin > 0)
                    for value, margin in zip(at.mu_c, (at.high - at.low) / 2)
                ),
                _number(at.width),
            ]
            for at in (found.isel(nodes=i) for i in range(found.sizes["nodes"]))
        ]
        yield Table(panel.label, ["nodes per module", *STAGES.values(), "width"], rows)
    if panel.analysis == "sensitivity":
        found, keys = results["theory"], {"value": "value", "total": "d(final size)/dp", "mu_c": "dμ_c/dp"}
        keys = {key: heading for key, heading in keys.items() if key in found}
        rows = [
            [symbol(name), *(_number(round(found[key].values[i], 9) + 0.0, ".6g") for key in keys)]
            for i, name in enumerate(found.parameter.values)
        ]
        yield Table(panel.label, ["parameter p", *keys.values()], rows)
    if found := results.get("checks"):
        columns = (
            found[key].values for key in ("name", "statement", "formula", "detail", "evidence", "passed")
        )
        rows = [
            [name, [text, _formula(latex), detail], evidence, "passed" if passed else "FAILED"]
            for name, text, latex, detail, evidence, passed in zip(*columns)
        ]
        yield Table(panel.label, ["check", "statement", "evidence", "result"], rows)
    if found := results.get("nodes"):
        frame: Any = found.to_dataframe().assign(nodes=1, seeds=lambda frame: frame["round"] == 0)
        counts = (
            frame.groupby("module")[["nodes", "seeds", "active"]]
            .sum()
            .sort_values("nodes", ascending=False, kind="stable")
        )
        rows = [[str(name), *(f"{count:,}" for count in row)] for name, *row in counts[:20].itertuples()]
        yield Table(
            "The cascade that you asked for" + ", in the 20 largest modules" * (len(counts) > 20),
            ["module", *counts],
            rows,
        )
    if (found := results.get("nodes")) and found.attrs["notes"]:
        yield Table("", ["How the input was read"], [[note] for note in found.attrs["notes"].splitlines()])
