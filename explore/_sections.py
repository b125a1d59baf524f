"""From stored results to the sections of a report."""

import io
import itertools
import warnings
from pathlib import Path

from matplotlib.figure import Figure

from ._analyses import ANALYSES
from ._files import write
from ._report import Image, Section
from ._store import Panel
from ._style import style

_NAMES_IN_ANY_SCRIPT = "Glyph .* missing|Matplotlib currently does not support"


def findings(panel: Panel) -> list[str]:
    sentences = ANALYSES[panel.analysis].findings(panel.results)
    return [f"[{panel.label}] {text}" if panel.label else text for text in sentences]


def sections(panels: list[Panel], folder: Path) -> list[Section]:
    """One for each analysis. Its figures are also written to the folder."""
    found = []
    for name, group in itertools.groupby(panels, lambda panel: panel.section):
        group = list(group)
        analysis = ANALYSES[group[0].analysis]
        sentences = [sentence for panel in group for sentence in findings(panel)]
        with style(), warnings.catch_warnings():
            warnings.filterwarnings("ignore", _NAMES_IN_ANY_SCRIPT)
            images = [
                Image(_saved(figure, folder / f"{name}-{key}"), caption)
                for key, figure, caption in analysis.figures(group)
            ]
            tables = [table for panel in group for table in analysis.tables(panel)]
        found.append(Section(group[0].title or analysis.heading, sentences, images, tables))
    return found


def _saved(figure: Figure, stem: Path) -> bytes:
    files = {}
    for suffix, metadata in (("png", {}), ("pdf", {"CreationDate": None})):
        figure.savefig(buffer := io.BytesIO(), format=suffix, dpi=160, metadata=metadata)
        figure.set_layout_engine("none")  # one layout serves both
        write(stem.with_name(f"{stem.name}.{suffix}"), files.setdefault(suffix, buffer.getvalue()))
    return files["png"]
