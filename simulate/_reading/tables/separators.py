"""Which character separates the fields, judged on lines from all over the file."""

import re
from itertools import combinations
from typing import NamedTuple

from .numbers import is_number
from .tokens import Dialect

_SEPARATORS = "\t;,|"  # the likeliest first. Names may hold spaces, so blanks come after all of these
_FIRST_LINES = 100
_LATER_LINES = 200  # spread over the rest, so that a large file costs no more
_LONGEST_LINE = 10_000  # bytes of each that are looked at
_FEW_LINES = 5  # among which titles may outnumber the rows
_LINE = re.compile(rb"[^\n]+")
_COMMENT = re.compile(r"\s*(#|%|//)")
_MARKED_NAME = re.compile(r"\s*[#%]\w")
_QUOTATION = re.compile(r'"[^"]*"')
_NETWORKX_DICT = re.compile(r"(.)\{['}].*")
_DECIMAL_COMMA = re.compile(r"\s*[^\s,]+\s+[^\s,]+\s+\d+,\d")


class _Evidence(NamedTuple):
    """For one separator, the weightiest first."""

    lines_split: int
    is_even: bool
    shares_names: bool  # between two of its first columns, as the ends of edges do


def sample_lines(text: bytes) -> list[str]:
    """Lines that are no comments, with the separators inside their quotations hidden."""
    matches = [match for _, match in zip(range(_FIRST_LINES), _LINE.finditer(text))]
    for _ in range(_LATER_LINES if len(matches) == _FIRST_LINES else 0):
        line_end = text.find(b"\n", matches[-1].end() + len(text) // _LATER_LINES)
        if line_end < 0 or not (match := _LINE.search(text, line_end)):
            break
        matches.append(match)
    lines = [
        text[m.start() : min(m.end(), m.start() + _LONGEST_LINE)].decode(errors="ignore") for m in matches
    ]
    lines = [line for line in lines if line.strip(_SEPARATORS + " ")]
    rows = [line for line in lines if not _COMMENT.match(line)]
    if len(rows) < 2:  # perhaps every name starts with a mark
        rows = [line for line in lines if not _COMMENT.match(line) or _MARKED_NAME.match(line)]
    return [_QUOTATION.sub(lambda quoted: re.sub(r"\W", "_", quoted[0][1:-1]), row) for row in rows]


def ends_in_semicolons(lines: list[str]) -> bool:
    """Whether a semicolon closes each row, and separates nothing."""
    rows = lines[len(lines) // 2 :]
    return bool(rows) and all(row.rstrip().endswith(";") and row.count(";") == 1 for row in rows)


def dialect_of(lines: list[str]) -> Dialect:
    separator = _separator(lines)
    separated = [_split(line, separator) for line in lines[len(lines) // 2 :] if separator in line]
    names_hold_blanks = any(" " in field for fields in separated for field in fields[:2])
    return Dialect(separator, is_loose=separator != " " and not names_hold_blanks)


def _split(line: str, separator: str) -> list[str]:
    """The fields that are not empty."""
    return [field.strip() for field in line.split(None if separator == " " else separator) if field.strip()]


def _separator(lines: list[str]) -> str:
    if lines and (with_dict := _NETWORKX_DICT.search(lines[-1])) and with_dict[1] in _SEPARATORS + " ":
        return with_dict[1]
    split = [line for line in lines if any(len(_split(line, mark)) > 1 for mark in _SEPARATORS + " ")]
    candidates = [separator for separator in _SEPARATORS if _splits_most(split, separator)]
    if "," in candidates and all(map(_DECIMAL_COMMA.match, lines[-3:])):
        candidates.remove(",")
    if not candidates:  # a single column, which a spreadsheet may close with its separator
        return next(
            (mark for mark in ",;" if not split and all(line.endswith(mark) for line in lines[-3:])), " "
        )
    if "\t" in candidates:  # no name holds one
        return " " if _has_numbers_between_blanks(lines) or _has_edges_before_tabs(split) else "\t"
    return max(candidates, key=lambda separator: _evidence(split, separator))


def _splits_most(lines: list[str], separator: str) -> bool:
    splits = [len(_split(line, separator)) > 1 for line in lines]
    if separator != "\t" and _stands_within_names(lines, splits):
        return False
    if 2 * sum(splits) > len(splits):
        return True
    return 0 < len(splits) < _FEW_LINES and splits[-1] and not _evidence(lines, " ").shares_names


def _stands_within_names(lines: list[str], splits: list[bool]) -> bool:
    """Whether blanks split all lines alike, and those that lack the separator are no titles."""
    rows = [line.split() for line in lines]
    if all(splits) or not any(splits) or len(set(map(len, rows))) > 1 or len(rows[0]) < 2:
        return False
    first = splits.index(True)
    below = {field for row in rows[first:] for field in row}
    return not all(splits[first:]) or any(field in below for row in rows[:first] for field in row)


def _has_numbers_between_blanks(lines: list[str]) -> bool:
    """Whether spaces separate too, as in "1 2<tab>0.5"."""
    is_mixed = any(" " in field for row in lines if not _has_words(row) for field in _split(row, "\t"))
    return is_mixed and not any(map(_has_words, lines[len(lines) // 2 :]))


def _has_edges_before_tabs(lines: list[str]) -> bool:
    """Whether each line is like "ann bo<tab>0.5", with a name in both places."""
    rows = [_split(line, "\t") for line in lines]
    if not all(len(row) > 1 and len(row[0].split()) == 2 and is_number(row[1]) for row in rows):
        return False
    return _shares_names([row[0].split() for row in rows])


def _has_words(line: str) -> bool:
    return not all(map(is_number, line.split()))


def _evidence(lines: list[str], separator: str) -> _Evidence:
    rows = [_split(line, separator) for line in lines]
    lengths = list(map(len, rows))
    is_even = len(set(lengths[len(rows) // 2 :])) == 1
    return _Evidence(sum(length > 1 for length in lengths), is_even, _shares_names(rows))


def _shares_names(rows: list[list[str]]) -> bool:
    columns = [{fields[column] for fields in rows if len(fields) > column} for column in range(3)]
    return any(first & second for first, second in combinations(columns, 2))
