"""From stored results to the sections of a report."""

import itertools
from collections.abc import Collection, Iterable

from matplotlib.figure import Figure
from xarray import Dataset

from .._analyses import ANALYSES
from .._analyses.network_input import NetworkInput
from .._plots.files import drawing, fit, rendered
from .._plots.settings import SCREEN_DPI, FigureSettings
from .._reports.captions import full_caption
from .._reports.report import Image, Section
from .._store.index import Panel

_CAPTIONS = "figures/captions.txt"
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


def sections(panels: list[Panel], settings: FigureSettings) -> tuple[list[Section], dict[str, bytes]]:
    """One for each analysis, and the files of their figures by name."""
    found, files, captions = [], {}, []
    for name, group in itertools.groupby(panels, lambda panel: panel.section):
        group = list(group)
        analysis = ANALYSES[group[0].analysis]
        sentences = [sentence for panel in group for sentence in findings(panel, panels)]
        with drawing(settings):
            images = []
            for key, figure, words, sources in analysis.figures(group):
                caption = full_caption(words, _results(group, sources), [panel.label for panel in group])
                image, own = _rendered(figure, caption, settings)
                files |= {f"figures/{name}-{key}.{suffix}": content for suffix, content in own.items()}
                images.append(image)
                captions.append(f"{name}-{key}\n{caption}\n")
            tables = [table for panel in group for table in analysis.tables(panel)]
        if (title := group[0].title) and not (images or tables):  # there will be no heading to carry it
            sentences = [f"{title}: {sentence}" for sentence in sentences]
        subject = f", for {_OF_MODEL}" if _could_pass_for_network(group[0], panels) else ""
        found.append(Section((title or analysis.heading) + subject, sentences, images, tables))
    return found, files | ({_CAPTIONS: "\n".join(captions).encode()} if captions else {})


def _results(panels: list[Panel], sources: Collection[str]) -> list[Dataset]:
    items = (item for panel in panels for item in panel.results.items())
    return [result for source, result in items if source in sources or not sources]


def _rendered(figure: Figure, caption: str, settings: FigureSettings) -> tuple[Image, dict[str, bytes]]:
    """The report's own copy, and the files by suffix."""
    fit(figure)
    image = Image(rendered(figure, "png", SCREEN_DPI, caption), caption)
    is_same = settings.dpi == SCREEN_DPI
    return image, {
        suffix: image.png if suffix == "png" and is_same else rendered(figure, suffix, settings.dpi, caption)
        for suffix in settings.formats
    }
