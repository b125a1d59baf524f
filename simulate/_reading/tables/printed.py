"""Lists as people and programs print them, such as "(1, 2)" or "red: [1, 2, 3]", made into plain rows."""

import re
from collections.abc import Iterable

from ....model import InputError
from .headers import MOST_TITLES
from .table import Table, table_from, table_of
from .tokens import Dialect

_ONE_LIST = re.compile(rb"(\s*)\[([^][(){}]*)\]\s*")  # perhaps over several lines
_LIST_ON_A_LINE = re.compile(rb"(?m)^[ \t]*[\[({]([^][(){}\n]*)[\])}],?[ \t]*$")
_APOSTROPHES = re.compile(rb"(?<![^\s,])'([^'\"\n]*)'(?![^\s,])")
_HEAD_AND_LIST = re.compile(r"""\s*(?:\[\s*(\d+)\]|([^:,;|\t"'{#%]+):)(?:[\s,;|]+(.*)|$)""")
_PAIR = re.compile(r"[\[({].*[\])}]")
_SEPARATORS = re.compile(r"[,;|\t]")
_BRACKETS = frozenset("[](){}")
_WRAPPING = " \t[](){}'\""


def without_brackets(table: Table) -> Table:
    """If the file is one list in brackets, or each line is."""
    lines = [table.text_of(row).encode() for row in _last_rows(table)]
    if lines and all(map(_LIST_ON_A_LINE.fullmatch, lines)):
        text = _LIST_ON_A_LINE.sub(rb"\1", table.text)
    elif (
        lines
        and lines[-1].rstrip().endswith(b"]")
        and len(table) > 1
        and (whole := _ONE_LIST.fullmatch(table.text))
    ):
        text = whole[1] + whole[2].replace(b",\n", b"\n")
    else:
        return table
    return table_from(table.file, _APOSTROPHES.sub(rb'"\1"', text)).noting(*table.notes)


def refuse_split_brackets(names: Iterable[str], file: str) -> None:
    """Names such as "(1" and "2)" are the pieces of something else."""
    bracketed = [(name, _PAIR.sub("", name)) for name in names if not _BRACKETS.isdisjoint(name)]
    opened = [name for name, unpaired in bracketed if unpaired[:1] in ("[", "(", "{")]
    closed = [name for name, unpaired in bracketed if not set("])}").isdisjoint(unpaired)]
    if opened and closed:
        raise InputError(
            f"{file}: {opened[0]!r} and {closed[0]!r} look like pieces of a list or a tuple; save it as a "
            "table without brackets, with quotes around any name that holds a separator"
        )


def heads_before_colons(table: Table) -> list[str]:
    """Those of the last rows, if each is like "red: 1, 2", or like igraph's "[0] 1, 2"."""
    lines = [table.text_of(row) for row in _last_rows(table)]
    matches = [_HEAD_AND_LIST.fullmatch(line) for line in lines if not line.startswith("    ")]
    return [match[1] or match[2] for match in matches if match] if all(matches) else []


def with_lists_apart(table: Table) -> Table:
    """Each row as its head and then its items, from those forms or from a second column that holds lists."""
    text = re.sub(r",\n( {4,}.*)", r",\1", table.text.decode())  # igraph wraps a long list
    has_colons, lists = bool(heads_before_colons(table)), []
    for line in text.split("\n"):
        if has_colons and (match := _HEAD_AND_LIST.fullmatch(line)):
            lists.append((match[1] or match[2], match[3] or ""))
        elif has_colons or line.lstrip().startswith(("#", "%")):
            lists.append((line, ""))
        else:
            head, _, rest = line.strip(" ").partition(table.dialect.separator)
            lists.append((head.strip('"'), rest))
    between = _SEPARATORS if any(_SEPARATORS.search(rest) for _, rest in lists) else re.compile(" ")
    rows = (
        "\t".join([head, *(item.strip(_WRAPPING) for item in between.split(rest))]) for head, rest in lists
    )
    dialect = Dialect("\t", has_marked_names=table.dialect.has_marked_names)
    return table_of(table.file, "\n".join(rows).encode() + b"\n", dialect).noting(*table.notes)


def _last_rows(table: Table) -> range:
    return range(max(len(table) // 2, len(table) - MOST_TITLES), len(table))
