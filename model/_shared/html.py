"""The small tables in which a notebook shows a model or a result."""

import numbers
from collections.abc import Iterable, Sequence
from html import escape

_MOST_ROWS = 12
_MOST_LETTERS = 300  # in a cell; a fitted degree law lists thousands of numbers


def html_table(
    headings: Sequence[str], rows: Iterable[Sequence[object]], most: int | None = _MOST_ROWS
) -> str:
    """An HTML table, or "" without rows. Of more than the `most` rows, the middle ones are left out."""
    import pandas  # only here, since it is slow to import

    table = pandas.DataFrame([list(map(_cell, row)) for row in rows], columns=list(headings))
    if table.empty:
        return ""
    return table.to_html(index=False, border=0, justify="left", max_rows=most, show_dimensions="truncate")


def html_summary(headline: str, tables: str, remarks: Iterable[str] = ()) -> str:
    """A headline, tables and remarks in HTML. Its classes keep Jupyter from reading $ as a formula."""
    below = "".join(f"<p>{escape(remark)}</p>" for remark in remarks)
    return f'<div class="tex2jax_ignore mathjax_ignore"><p><b>{escape(headline)}</b></p>{tables}{below}</div>'


def _cell(value: object) -> str:
    if isinstance(value, numbers.Integral):
        return f"{value:,}"
    text = f"{value:.6g}" if isinstance(value, float) else str(value)
    return text if len(text) <= _MOST_LETTERS else f"{text[:_MOST_LETTERS]}…"
