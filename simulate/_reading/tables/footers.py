"""What stands below a table's data: a total, a source, or a database's count of its rows."""

import re

from .table import Table

_MOST_FOOTERS = 3
_FOOTER = re.compile(r"""[\s"]*((grand )?total\b|(sources?|notes?|count):|\(\d+ rows?\))""", re.IGNORECASE)


def without_footers(table: Table) -> Table:
    """Such a row is data if its first field is found above it."""
    for _ in range(_MOST_FOOTERS):
        last = len(table) - 1
        if last < 2 or not _FOOTER.match(table.text_of(last)):
            break
        above = table.take(slice(last))
        if above.mentions(next(filter(None, table.row(last)), "?")):
            break
        table = above.noting(f"{table.place(last)}: skipped {table.shown(last)} as a footer")
    return table
