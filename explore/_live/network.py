"""The sampled network. The cascade is played in the browser, by `playCascade` in page.html."""

from collections.abc import Iterator

import numpy as np
from bokeh.models import CustomJS

from ...simulate import Cascade
from .._plots.network import drawn_cascade, edge_opacity, module_labels
from .._plots.style import GREY
from .jobs import Answers
from .scene import Scene
from .view import Columns, Diagram, value_of

_NEVER = -1


class NetworkView(Diagram):
    name = "cascade"

    def __init__(self) -> None:
        super().__init__(to_scale=True)
        plot = self.body
        plot.axis.visible = False
        plot.scatter([-1, 1], [-1, 1], alpha=0)  # or the empty figure would have no scale
        edges = self.layer("cascade", "x0 y0 x1 y1 alpha", _edges)
        plot.segment("x0", "y0", "x1", "y1", source=edges, color=GREY, alpha="alpha", line_width=0.5)
        nodes = self.layer("cascade", "x y round fill size", _nodes)
        plot.scatter(
            "x", "y", source=nodes, size="size", fill_color="fill", line_color="#333", line_width=0.5
        )
        nodes.js_on_change("data", CustomJS(code="playCascade(cb_obj)"))
        names = self.layer("cascade", "x y name", _names)
        plot.text("x", "y", "name", source=names, anchor="top_center", y_offset=4, text_font_size="11px")

    def remarks(self, scene: Scene, answers: Answers) -> Iterator[str]:
        if (found := value_of(answers, self.name)) is not None:
            active = f"{found.active.sum():,} of {found.network.nodes:,} nodes end active"
            yield f"{active}. So small a network, with any long tail cut, may well differ from the theory."


def _edges(cascade: Cascade) -> Columns:
    drawn = drawn_cascade(cascade)
    ends = {
        f"{axis}{end}": drawn[axis].values[nodes.values].astype(np.float32)
        for axis in "xy"
        for end, nodes in enumerate([drawn.source, drawn.target])
    }
    return ends | {"alpha": np.full(drawn.sizes["edge"], edge_opacity(drawn), dtype=np.float32)}


def _nodes(cascade: Cascade) -> Columns:
    drawn, count = drawn_cascade(cascade), cascade.network.nodes
    rounds = np.where(cascade.active, cascade.time, _NEVER)
    size = np.clip(110 / np.sqrt(count * cascade.network.modules / 2), 3, 8)
    return {
        "x": drawn.x.values,
        "y": drawn.y.values,
        "round": rounds,
        "fill": ["white"] * count,
        "size": [size] * count,
    }


def _names(cascade: Cascade) -> Columns:
    places = module_labels(drawn_cascade(cascade))
    x, y = np.reshape(list(places.values()), (-1, 2)).T
    return {"x": x.copy(), "y": y.copy(), "name": [f"module {name}" for name in places]}
