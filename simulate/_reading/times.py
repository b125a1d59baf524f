"""Adoption times, as rounds, numbers or dates, from files and from Python's objects."""

import os
import re
from collections.abc import Collection, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ...model import InputError
from ...model.internal import caveat
from .._cascades.cascade import Cascade
from .._network.network import Network
from .delimited import Delimited, delimited
from .nodes import NodeTable, namings_in, node_table
from .raw import reading
from .sources import open_source
from .table import MISSING, CellTable, as_numbers, is_number, plain

_TIME = set("time times t round step period wave date datetime timestamp day week month year toa".split())
_CASCADE = set("cascade cascadeid run trial item innovation product topic".split())
_NEVER = {*map(str.lower, MISSING), *"never none nat inf +inf infinity ∞ .".split(), ""}
_STATUS = "adopt|event|status|active|censor"  # in the heading of a column that says who adopted
_CALENDAR = 1000  # beside times beyond this, such as years, a 0 only marks a seed
_UNEVEN = 0.05  # of a round, by which summer time or rounding may move a time


def adoption_times(network: Network, times: Any) -> NDArray:
    """The times by cascade and node, as `read_times` gives them. What had to be assumed is a warning."""
    found, notes = read_times(network, times)
    for note in notes:
        if not note.startswith("read "):
            caveat(note)
    return found


def read_times(network: Network, times: Any, encoding: str | None = None) -> tuple[NDArray, list[str]]:
    """The times by cascade and node, in which 0 is a seed and inf is never, and notes.

    `times` is a Cascade, an array in the order of the network's names, a dict or Series by name, a DataFrame
    or a path. A list of those holds several cascades.
    """
    is_list = isinstance(times, list | tuple) and any(map(_holds_times, times))
    parts, notes = times if is_list else [times], []
    found = np.vstack([_cascades(network, part, encoding, notes) for part in parts])
    if len(empty := np.flatnonzero(np.isinf(found).all(axis=1))):
        raise InputError(f"nobody adopts in cascade {empty[0] + 1} of the times; give its seeds the time 0")
    return found if all(isinstance(part, Cascade) for part in parts) else _from_start(found, notes), notes


def _holds_times(value: Any) -> bool:
    return isinstance(value, Cascade | Mapping | str | os.PathLike | list | tuple) or np.ndim(value) > 0


def _cascades(network: Network, given: Any, encoding: str | None, notes: list[str]) -> NDArray:
    """One source's times by cascade and node, on its own clock."""
    if isinstance(given, str | os.PathLike):
        source = open_source(given, "nodes", encoding)
        with reading(source.name):
            return _from_text(network, source.text(), source.name, notes)
    with reading("times", is_file=False):
        if isinstance(given, Cascade) and list(given.network.names) != list(network.names):
            raise InputError("this cascade ran on a network with other nodes; give that network")
        if isinstance(given, Mapping | pd.Series):
            given = pd.DataFrame(list(given.items()), columns=["node", "time"], dtype=object)
        if isinstance(given, pd.DataFrame):
            return _from_text(network, given.to_csv(sep="\t"), "the table", notes)
        values = np.atleast_2d(np.asarray(given.time if isinstance(given, Cascade) else given))
        if values.shape[1:] != (network.nodes,) or not values.size:
            raise InputError(
                f"expected a time for each of the {network.nodes:,} nodes, in a row for each cascade, but "
                f"found the shape {values.shape}; or give a dict by name, a data frame or a path"
            )
        return _as_times(pd.Series(values.ravel()).rename_axis("entry"), notes).reshape(values.shape)


def _from_text(network: Network, text: str, name: str, notes: list[str]) -> NDArray:
    """The times in a table, which has a column for each cascade, or a column that names the cascades."""
    nodes, grouping, places = _columns(network, text)
    node = nodes.numbers(may_be_new=True)
    # An edge list has no place for nodes without edges. If no node is missing, those are no misspellings.
    if (is_new := node < 0).any() and len(np.unique(node[~is_new])) == network.nodes:
        notes.append(f"left out the rows of {name} for nodes that have no edges: {is_new.sum():,}")
        nodes = nodes._replace(table=replace(nodes.table, cells=nodes.table.cells[~is_new]))
    table = nodes.table
    table.require_filled(grouping, "a cascade")
    node, group = nodes.numbers(), np.zeros(len(table), dtype=int)
    if grouping:
        group = pd.factorize(table.cells[grouping[0]])[0]
    cells = pd.concat([table.cells[place] for place in places]).rename_axis("line")
    time = _as_times(cells, notes).reshape(len(places), -1)
    _refuse_censored(table, [place for place in nodes.others if place not in places], time[0])
    found = np.full((group.max() + 1, network.nodes, len(places)), np.nan)
    found[group, node] = time.T
    if len(clashes := np.flatnonzero((found[group, node] != time.T).any(axis=1))):
        raise InputError(
            f"{table.line(clashes[0])}: node {nodes.names[node[clashes[0]]]!r} has two times; keep only "
            "its first adoption, or tell the cascades apart in a column that is headed 'cascade'"
        )
    columns = ", ".join(repr(table.label(place)) for place in places)
    notes.append(f"read the times in column{'s' * (len(places) > 1)} {columns} of {name}")
    if unlisted := np.isnan(found[..., 0]).sum():
        summed = f", summed over {len(found):,} cascades" * (len(found) > 1)
        notes.append(f"nodes that {name} does not list never adopted: {unlisted:,}{summed}")
    return np.where(np.isnan(found), np.inf, found).transpose(0, 2, 1).reshape(-1, network.nodes)


def _refuse_censored(table: CellTable, others: list[int], time: NDArray) -> None:
    """Tables for survival analysis give a time to those who never adopt, and mark them in another column."""
    for place in others:
        if found := re.search(_STATUS, str(table.headings.get(place)).lower()):
            cells = table.cells[place].rename_axis("line")
            marks = ["1", "true", "yes", "y"] if "censor" in found.string else ["0", "false", "no", "n"]
            marks += ["censored"] + ["1"] * (set(cells) == {"1", "2"})  # as in R's survival package
            cause = f"in column {table.label(place)!r} says that the node never adopted; leave its time empty"
            _refuse(cells, cells.str.lower().isin(marks) & (time > 0) & (time < np.inf), cause)


def _lines(text: str, names: Collection[str]) -> Delimited:
    """Below the top, a first cell such as #tea or #REF! starts no comment, unless it comments out a row."""
    lines = delimited(text, nodes=names)
    top, mark = re.search(r"(?m)^[^#\s]|\Z", text), re.escape(lines.separator)
    firsts = set(re.findall(rf"(?m)^([^\s{mark}]+){mark}", text[top and top.start() :]))
    tags = [
        cell
        for cell in firsts
        if re.match("#[^#]", cell) and cell[1:] not in firsts and cell[1:] not in names
    ]
    return delimited(text, nodes={*names, *tags}) if tags else lines


def _columns(network: Network, text: str) -> tuple[NodeTable, list[int], list[int]]:
    """The table with its column of nodes, that of cascades if there is one, and those of times."""
    namings = namings_in(network)
    nodes = node_table(_lines(text, namings[0]), namings, _TIME | _CASCADE)
    if not len(table := nodes.table):
        raise InputError("it lists no node")
    # Rounds look like the numbers of nodes, so a heading counts for more than the cells.
    is_numbered = table.is_index(1) and re.search(r"\d", table.headings.get(nodes.place, ""))
    if named := table.headed_as({"node"}) or [1] * bool(is_numbered):
        nodes = nodes._replace(place=named[0], rivals=[])
    grouping = [place for place in table.headed_as(_CASCADE) if place in nodes.others][:1]
    places = _time_columns(table, [place for place in nodes.others if place not in grouping])
    if table.is_index(nodes.place):  # it may only count the rows
        unused = [place for place in nodes.others if place not in (*grouping, *places)]
        nodes = nodes._replace(rivals=[p for p in unused if table.cells[p].isin(nodes.names).all()])
    return nodes, grouping, places


def _time_columns(table: CellTable, places: list[int]) -> list[int]:
    """The column of times, or those that are numbered as cascades, such as time_1 and time_2."""
    headings = {place: str(table.headings.get(place, "?")) for place in places}
    words = {place: re.findall("[A-Z]?[a-z]+|[A-Z]+", heading) for place, heading in headings.items()}
    timed = [place for place in places if {*map(plain, words[place])} & {*_TIME, *_CASCADE, "adoption"}]
    found = [place for place in places if re.fullmatch(r"time\d*", plain(headings[place]))] or timed or places
    stems = {re.sub(r"\d+|(?<=^cascade).*", "#", plain(headings[place])) for place in timed or places}
    if len(stems) == 1 and "#" in min(stems):
        return timed or places
    if len(found) == 1:
        return found
    if not found:
        raise InputError("expected a column of nodes and one of times, as under the header node,time")
    raise InputError(
        f"the times could be in column {' or '.join(repr(table.label(place)) for place in found[:5])}; head "
        "the right one 'time', or if each is a cascade, head them time_1, time_2 and so on"
    )


def _as_times(cells: Any, notes: list[str]) -> NDArray:
    """Numbers or dates as numbers, with inf for never. The index of `cells` gives their places."""
    if cells.dtype.kind in "iuf":
        time = cells.to_numpy(float, na_value=np.inf)
    else:
        cells = cells.astype("string").fillna("").str.strip()
        time = np.where(cells.str.lower().isin(_NEVER), np.inf, np.nan)
        time[cells.str.lower().isin(["0", "seed"])] = 0
        given = cells[is_given := np.isnan(time)]
        are_dates = given.str.fullmatch(r"(19|20)\d\d(0[1-9]|1[0-2])[0-3]\d").all()  # as 20200304
        is_numeric = given.map(is_number).to_numpy(bool) & ~given.str.fullmatch(r"\d+\.\d\d?\.\d+")
        if len(given) and (are_dates or is_numeric.mean() < 0.5):
            time[is_given], unit = _from_dates(given)
            notes.append(f"read the dates as numbers of {unit}")
        elif len(given):
            _refuse(
                given, ~is_numeric, "is no number, unlike the other times; leave the cell empty for never"
            )
            time[is_given] = as_numbers(given)
    _refuse(cells, ~(time >= 0), "is no time from 0 on; leave it empty for never, and give a seed the time 0")
    _refuse_codes(cells, time)
    return time


def _refuse_codes(cells: Any, time: NDArray) -> None:
    """Refuse a first or last time that lies far from all the others, as 999 or 1900-01-01 does."""
    clock, has_never = np.unique(time[time < np.inf]), np.isinf(time).any()
    if len(clock) < 3:
        return
    cause = "lies so far from the other times that it may stand for never; if so, leave such cells empty"
    span, usual = clock[-2] - clock[0], np.median(np.diff(clock[:-1]))
    is_far = clock[-1] - clock[-2] > max(span * (10 if has_never else 1), 5 * usual)
    _refuse(cells, (time == clock[-1]) & is_far & ((time == clock[-1]).sum() > 1), cause)
    if clock[1] - clock[0] > 10 * (clock[-1] - clock[1]) and (clock[0] or not has_never):
        is_first = (time == clock[0]) & (cells.astype(str).str.lower() != "seed")
        _refuse(cells, is_first, f"{cause}; or else write 'seed' there")


def _from_dates(cells: Any) -> tuple[NDArray, str]:
    """Dates as numbers, and their unit: days, or months if all are on one day of a month or on its last."""
    first, second = cells.str.extract(r"^\D*(\d\d?)[-./ ]+(\d\d?)[-./ ]+\d\d").astype(float).to_numpy().T
    is_day_first, remedy = bool((first > 12).any()), "write the dates as year-month-day, as in 2020-03-04"
    if is_day_first == (second > 12).any():
        _refuse(cells, abs(first - second) > 0, f"could have the day or the month first; {remedy}")
    _refuse(cells, cells.str.match(r"\d\d-\d\d-\d\d\b"), f"could have the year first or last; {remedy}")
    parse = partial(pd.to_datetime, cells, utc=True, errors="coerce")
    iso: Any = parse(format="ISO8601")  # pandas would apply `dayfirst` to these too
    dates = (iso.fillna(parse(format="mixed", dayfirst=is_day_first)) if iso.hasnans else iso).dt
    is_date = (dates.year > _CALENDAR) & cells.str.contains(r"\d")
    _refuse(cells, ~is_date, f"is no number and no full date; leave the cell empty for never, or {remedy}")
    if (dates.day.nunique() == 1 or dates.is_month_end.all()) and dates.time.nunique() == 1:
        return (12 * dates.year + dates.month).to_numpy(float), "months"
    return (dates.tz_localize(None).to_numpy() - np.datetime64("0001", "us")) / np.timedelta64(1, "D"), "days"


def _refuse(cells: Any, is_wrong: Any, cause: str) -> None:
    for place, cell in cells[np.asarray(is_wrong, dtype=bool)].items():
        raise InputError(f"{cells.index.name} {place}: {cell!r} {cause}")


def _from_start(times: NDArray, notes: list[str]) -> NDArray:
    """The times since each cascade's start. If they are evenly spaced, they become whole rounds."""
    clocks = [np.unique(time[time < np.inf]) for time in times]  # each cascade's distinct times
    gaps = [np.diff(clock) for clock in clocks]
    step = min((gap.min() for gap in gaps if len(gap)), default=1)
    for clock, gap in zip(clocks, gaps):
        if len(gap) and clock[0] == 0 and gap[0] > max(_CALENDAR, gap[1:].sum()):
            gap[0] = step
            notes.append(
                "the seeds have the time 0, and are taken to adopt just before the first of the rest"
            )
    if any(clock[0] for clock in clocks):
        notes.append("where no time is 0, the earliest adopters of a cascade are taken to be its seeds")
    steps = np.concatenate(gaps) / step
    # Times with a fixed number of decimals are multiples of one step too, but most of those steps are empty.
    if (abs(steps - steps.round()) < _UNEVEN).all() and (not len(steps) or np.median(steps) < 3):
        gaps = [np.round(gap / step) for gap in gaps]
        if step != 1:
            notes.append(f"read each step of {step:.6g} in the times as one round")
    notes[:] = dict.fromkeys(notes)
    since = [np.concatenate([[0], gap.cumsum(), [np.inf]]) for gap in gaps]
    return np.array([new[np.searchsorted(clock, time)] for new, clock, time in zip(since, clocks, times)])
