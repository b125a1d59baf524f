"""Adoption times give one result however they are written, or else an error that names the cause."""

from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest
from modcascade import simulate
from modcascade.model import InputError
from modcascade.simulate.internal import read_times

NAMES = ["1", "2", "3", "4", "5", "6"]
NETWORK = simulate.as_network(list(zip(NAMES, NAMES[1:])), modules=[0] * 6)
ROUNDS = [2, 0, np.inf, 1, 5, 0]
OTHER = [0, 1, 1, np.inf, np.inf, 3]


def week(t: int) -> date:
    return date(2020, 2, 26) + timedelta(weeks=t)


@pytest.fixture
def read(tmp_path):
    def read_text(*lines):
        (tmp_path / "times.csv").write_text("\n".join(lines))
        return read_times(NETWORK, tmp_path / "times.csv")

    return read_text


@pytest.mark.parametrize(
    "spelt",
    [
        str,
        lambda t: 1998 + 2 * t,
        lambda t: t and 2014 + t,
        lambda t: 1_600_000_000 + 3600 * t,
        lambda t: f"{2020 + t / 12:.3f}",
        lambda t: f"{t / 4}".replace(".", ","),
        week,
        lambda t: week(t) if t else 0,
        lambda t: f"{week(t):%d.%m.%Y}",
        lambda t: f"{week(t):%m/%d/%y}",
        lambda t: f"{week(t):%d/%m/%Y}" if t == 0 else week(t),
        lambda t: f"{week(t):%Y%m%d}",
        lambda t: f"{week(t):%d %b %Y} 12:00",
        lambda t: f"1961-{t + 1:02}",
        lambda t: (pd.Timestamp("2020-01-31") + pd.offsets.MonthEnd(t)).date(),
        lambda t: f"{1990 + t}-01-01",
    ],
)
def test_evenly_spaced_times_become_rounds(read, spelt):
    rows = (f"{name};{spelt(t) if t < np.inf else ''}" for name, t in zip(NAMES, ROUNDS))
    assert read("node;time", *rows)[0].tolist() == [ROUNDS]


def test_uneven_times_keep_their_spacing_and_what_is_assumed_is_noted(read):
    times, notes = read("1 10.5", "2 11.25", "4 13.1", "5 never", "6 NA")
    np.testing.assert_allclose(times, [[0, 0.75, np.inf, 2.6, np.inf, np.inf]])
    assert any("earliest" in note for note in notes)
    assert any("never" in note and note.endswith("1") for note in notes)


def test_nodes_that_an_edge_list_cannot_hold_are_left_out(read):
    rows = [f"{name},{t}" for name, t in zip(NAMES, ROUNDS)]
    times, notes = read("node,time", "0,0", *rows, "7,")
    assert times.tolist() == [ROUNDS] and any(note.endswith(" 2") for note in notes)


def test_several_cascades_are_read_in_every_form(read, tmp_path):
    wide = pd.DataFrame({"time_1": ROUNDS, "time_2": OTHER}, pd.Index(NAMES, name="node"))
    long = wide.reset_index().melt("node", var_name="cascade", value_name="adoptedAt_day")
    for column in wide:
        wide[column].to_csv(tmp_path / column)
    forms = [
        wide,
        wide.set_axis([1, 2], axis=1),
        wide.set_axis([1, 2], axis=1).reset_index(),
        long,
        [tmp_path / column for column in wide],
        [wide.time_1[::-1], dict(zip(NAMES, OTHER))],
        [simulate.Cascade(NETWORK, np.array(ROUNDS)), OTHER],
        np.array([ROUNDS, OTHER]) + [[7], [30]],
    ]
    for form in forms:
        assert read_times(NETWORK, form)[0].tolist() == [ROUNDS, OTHER]


def test_a_hashtag_names_a_cascade_and_comments_stay_comments(read):
    rows = ["#tea,1,0", "# checked, twice", "#tea,2,1", "milk,3,0", "#milk,4,1", "milk,5,1"]
    times, _ = read("#exported,today", "topic,node,time", *rows)
    assert [np.flatnonzero(time < np.inf).tolist() for time in times] == [[0, 1], [2, 4]]


@pytest.mark.parametrize(
    ("lines", "cause"),
    [
        (["node,time", "1,03/04/2020", "2,04/04/2020"], "line 2.*day or the month"),
        (["node,time", "1,13/04/2020", "2,04/14/2020"], "day or the month"),
        (["node,time", "1,20-03-04", "2,20-03-05"], "year first"),
        (["node,time", "1,Dec-19", "2,Jan-20"], "no full date"),
        (["node,time", "1,0", "2,-1"], "line 3.*empty for never"),
        (["node,time", "1,0", "2,1", "3,soon"], "line 4.*no number"),
        (["node,time", "1,0", "2,1", "1,2"], "node '1' has two times"),
        (["node,time", "1,0", "7,1"], "line 3.*not a node"),
        (["node,first_date,last_date", "1,0,1", "2,1,3"], "'first_date' or 'last_date'"),
        (["node,active", "1,True", "2,False"], "no number"),
        (["node,time", "1,", "2,"], "nobody adopts"),
        (["node,time", "1,0", "#REF!,1", "3,2"], "line 3.*not a node"),
        (["node,time,event", "1,0,1", "2,1,1", "3,5,0"], "line 4.*'event'"),
        (["node,time,censored", "1,0,no", "2,5,yes"], "line 3.*'censored'"),
        (["node,time", "1,0", "2,1", "3,999", "4,999"], "line 4.*never"),
        (["node,time", "1,2001", "2,2002", "3,2003", "4,0"], "line 5.*never"),
        (["node,time", "1,2020-03-20", "2,2020-03-27", "3,1970-01-01", "4,"], "line 4.*never"),
        (["node,time", "1,2020-03-20", "2,2020-03-27", "3,9999-12-31", "4,9999-12-31"], "line 4.*never"),
        (["node,time,Adopted_YN", "1,0,Y", "2,5,N"], "line 3.*'Adopted_YN'"),
        (["node,time,status", "1,0,2", "2,5,1"], "line 3.*'status'"),
        (["node,time,time2", "1,0,1", "2,1,0"], "'time' or 'time2'"),
    ],
)
def test_doubtful_times_are_refused(read, lines, cause):
    with pytest.raises(InputError, match=cause):
        read(*lines)


def test_times_of_another_network_are_refused():
    other = simulate.as_network([(a, a + 1) for a in range(5)], modules=[0] * 6)
    for times in (ROUNDS[1:], simulate.Cascade(other, np.array(ROUNDS))):
        with pytest.raises(InputError, match="nodes"):
            read_times(NETWORK, times)
