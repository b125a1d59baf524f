"""The small tables in which a notebook shows a model or a result."""

import numbers
from collections.abc import Iterable, Sequence
from html import escape

_MOST_ROWS = 12
_MOST_LETTERS = 300  # in a cell; a fitted degree law lists thousands of numbers
_LEFT = ' style="text-align: left"'


def html_table(
    headings: Sequence[str], rows: Iterable[Sequence[object]], most: int | None = _MOST_ROWS
) -> str:
    """Nothing, if there are no rows. Those after the `most` are only counted."""
    rows = list(rows)
    shown = rows[:most]
    lines = [f"<tr>{''.join(f'<td{_LEFT}>{_cell(value)}</td>' for value in row)}</tr>" for row in shown]
    if more := len(rows) - len(shown):
        lines.append(f'<tr><td colspan="{len(shown[0])}"{_LEFT}>and {more:,} more</td></tr>')
    head = "".join(f"<th{_LEFT}>{escape(heading)}</th>" for heading in headings)
    return f"<table><thead><tr>{head}</tr></thead><tbody>{''.join(lines)}</tbody></table>" if rows else ""


def html_summary(headline: str, tables: str, remarks: Iterable[str] = ()) -> str:
    """The classes keep Jupyter from reading dollar signs in users' text as a formula."""
    below = "".join(f"<p>{escape(remark)}</p>" for remark in remarks)
    return f'<div class="tex2jax_ignore mathjax_ignore"><p><b>{escape(headline)}</b></p>{tables}{below}</div>'


def _cell(value: object) -> str:
    if isinstance(value, numbers.Integral):
        return f"{value:,}"
    text = f"{value:.6g}" if isinstance(value, float) else str(value)
    return escape(text if len(text) <= _MOST_LETTERS else f"{text[:_MOST_LETTERS]}…")
