"""From stored results to the sections of a report."""

import io
import itertools
import warnings
from collections.abc import Iterable

from matplotlib.figure import Figure

from .._analyses import ANALYSES
from .._analyses.network_input import NetworkInput
from .._plots.style import style
from .._reports.report import Image, Section
from .._store.index import Panel

_NAMES_IN_ANY_SCRIPT = "Glyph .* missing|Matplotlib currently does not support"
_OF_MODEL = "[model], not your network"


def _could_pass_for_network(panel: Panel, study: Iterable[Panel]) -> bool:
    """Whether it is about [model], in a study that also has a network."""
    has_network = any(issubclass(ANALYSES[other.analysis], NetworkInput) for other in study)
    return ANALYSES[panel.analysis].needs_model and has_network


def findings(panel: Panel, study: Iterable[Panel]) -> list[str]:
    """The sentences of one panel among those of its study."""
    caveats = (
        line for found in panel.results.values() for line in found.attrs.get("caveats", "").splitlines()
    )
    sentences = [*(f"Note: {line}." for line in caveats), *ANALYSES[panel.analysis].findings(panel.results)]
    subject = f"For {_OF_MODEL}: " if _could_pass_for_network(panel, study) else ""
    label = f"[{panel.label}] " if panel.label else ""
    return [subject + label + text for text in sentences]


def sections(panels: list[Panel]) -> tuple[list[Section], dict[str, bytes]]:
    """One for each analysis, and the files of their figures by name."""
    found, files = [], {}
    for name, group in itertools.groupby(panels, lambda panel: panel.section):
        group = list(group)
        analysis = ANALYSES[group[0].analysis]
        sentences = [sentence for panel in group for sentence in findings(panel, panels)]
        with style(), warnings.catch_warnings():
            warnings.filterwarnings("ignore", _NAMES_IN_ANY_SCRIPT)
            images = []
            for key, figure, caption in analysis.figures(group):
                rendered = _rendered(figure)
                files |= {f"figures/{name}-{key}.{suffix}": content for suffix, content in rendered.items()}
                images.append(Image(rendered["png"], caption))
            tables = [table for panel in group for table in analysis.tables(panel)]
        if (title := group[0].title) and not (images or tables):  # there will be no heading to carry it
            sentences = [f"{title}: {sentence}" for sentence in sentences]
        subject = f", for {_OF_MODEL}" if _could_pass_for_network(group[0], panels) else ""
        found.append(Section((title or analysis.heading) + subject, sentences, images, tables))
    return found, files


def _rendered(figure: Figure) -> dict[str, bytes]:
    files = {}
    for suffix, metadata in (("png", {}), ("pdf", {"CreationDate": None})):
        figure.savefig(buffer := io.BytesIO(), format=suffix, dpi=160, metadata=metadata)
        figure.set_layout_engine("none")  # one layout serves both
        files[suffix] = buffer.getvalue()
    return files
