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

    shares_names: bool  # between two of its first columns, as the ends of edges do
    is_even: bool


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
    if not candidates:
        return " "
    best = max(candidates, key=lambda separator: _evidence(split, separator))
    if best == "\t" and _has_numbers_between_blanks(lines):
        return " "
    by_blanks = [_split(line, " ")[:2] for line in split]
    is_within_names = not _evidence(split, best).shares_names and _shares_names(by_blanks)
    return " " if is_within_names and all(len(fields) == 2 for fields in by_blanks) else best


def _splits_most(lines: list[str], separator: str) -> bool:
    splits = [len(_split(line, separator)) > 1 for line in lines]
    return 2 * sum(splits) > len(splits) or (0 < len(splits) < _FEW_LINES and splits[-1])


def _has_numbers_between_blanks(lines: list[str]) -> bool:
    """Whether spaces separate too, as in "1 2<tab>0.5"."""
    is_mixed = any(" " in field for row in lines if not _has_words(row) for field in _split(row, "\t"))
    return is_mixed and not any(map(_has_words, lines[len(lines) // 2 :]))


def _has_words(line: str) -> bool:
    return not all(map(is_number, line.split()))


def _evidence(lines: list[str], separator: str) -> _Evidence:
    rows = [_split(line, separator) for line in lines]
    return _Evidence(_shares_names(rows), len(set(map(len, rows[len(rows) // 2 :]))) == 1)


def _shares_names(rows: list[list[str]]) -> bool:
    columns = [{fields[column] for fields in rows if len(fields) > column} for column in range(3)]
    return any(first & second for first, second in combinations(columns, 2))
