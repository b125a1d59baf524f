"""Calling the functions of page.html.

Words and fading go this way, since a change to one of Bokeh's own elements has it lay out and paint a
figure again, which takes longer than the theory does.
"""

import itertools
import json
from typing import Any

from bokeh.models import ColumnDataSource, CustomJS, Div


class Browser:
    """Its `root` must be in the document. Calls arrive in order with the changes to the figures' data."""

    def __init__(self) -> None:
        self._calls = ColumnDataSource({"function": [], "arguments": [], "number": []})
        code = "window[cb_obj.data.function[0]](...JSON.parse(cb_obj.data.arguments[0]))"
        self._calls.js_on_change("data", CustomJS(code=code))
        self.root = Div(name="browser", visible=False, tags=[self._calls])
        self._numbers = itertools.count()  # so that the same call twice is still a change

    def call(self, function: str, *arguments: Any) -> None:
        number = next(self._numbers)
        self._calls.data = {"function": [function], "arguments": [json.dumps(arguments)], "number": [number]}
