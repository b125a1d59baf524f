"""Delimited text: what it stands for, which columns hold its edges, and what is refused as doubtful."""

import re
import warnings
from itertools import combinations

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from modcascade import simulate
from modcascade.model import InputError, InputWarning
from support import DATA, public_data

PAIRS = [(1, 2), (1, 3), (2, 3), (3, 4), (4, 5), (4, 6), (5, 6)]
GRAPH = nx.Graph(PAIRS)
MATRIX = nx.to_numpy_array(GRAPH, dtype=int).tolist()
WORDS = dict(zip(GRAPH, ["Zoë", "Ann", "Bo", "Cy", "Di", "Ed"]))
NAMED = [(WORDS[a], WORDS[b]) for a, b in PAIRS]


STATES = [("New Mexico", "New York"), ("Virginia", "North Dakota"), ("West Virginia", "Ohio")]


def each(form, rows=PAIRS):
    """`i` counts the rows from 0, and `n` from 1."""
    return "".join(form.format(*row, i=i, n=i + 1) + "\n" for i, row in enumerate(rows))


def lines(rows):
    return "".join(" ".join(map(str, row)) + "\n" for row in rows)


@pytest.fixture
def read(tmp_path):
    def read(content, name="edges.txt", **options):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return simulate.read_network(tmp_path / name, **options)

    return read


def edges(network):
    return {frozenset(name.lower() for name in edge) for edge in network.to_networkx().edges}


def spelt(pairs):
    return {frozenset(str(name).lower() for name in pair) for pair in pairs}


# Each is the same network, with a space for the separator.
NUMBERED = {
    "edges": each("{} {}"),
    "weights": each("{} {} {n}"),
    "time first": each("{n}00 {} {} A B"),
    "Unix time first": each("150000000{i} {} {}"),
    "date first": each("2024-01-0{n} {} {}"),
    "headed time first": "t i j\n" + each("{n} {} {}"),
    "arrows": each("{} -> {}"),
    "edge number and arrow": "Cites\n" + each("{n}0 {} -> {}"),
    "R's write.table": '"from" "to"\n' + each('"{n}" {} {}'),
    "the same, unquoted": "V1 V2\n" + each("{n} {} {}"),
    "R's write.csv": '"" "V1" "V2"\n' + each('"{n}" {} {}'),
    "pandas' index": " 0 1\n" + each("{i} {} {}"),
    "header in a comment": "# A network\n# id target source\n" + each("{n} {} {}"),
    "header twice": "from to\n" + each("{} {}", PAIRS[:3]) + "from to\n" + each("{} {}", PAIRS[3:]),
    "counts first": "6 14\n" + each("{} {}"),
    "size first": "6 6 7\n" + each("{} {}"),
    "closing semicolons": each("{} {};"),
    "floats": each("{:.18e} {:.18e}"),
    "one column of floats": each("{} {:.1f}"),
    "missing nodes": "from to\n" + each("{} {}") + "1 NA\nNA 5\n",
    "KONECT": "% sym unweighted\n% 7 6 6\n" + each("{} {}"),
    "adjacency list": lines([v, *GRAPH[v]] for v in GRAPH),
    "each edge listed once": "Friends\n" + lines(line.split() for line in nx.generate_adjlist(GRAPH)),
    "colons": lines([f"{v}:", *GRAPH[v]] for v in GRAPH),
    "matrix": lines(MATRIX),
    "upper triangle": lines(np.triu(MATRIX)),
    "matrix under a title": "Who knows whom\n" + lines(MATRIX),
    "R's numbered matrix": lines(
        [[f'"X{v}"' for v in GRAPH], *([f'"{v}"', *row] for v, row in zip(GRAPH, MATRIX))]
    ),
}
LABELLED = [[WORDS[v], *row] for v, row in zip(GRAPH, MATRIX)]
WORDED = {
    "edges": each("{} {}", NAMED),
    "symbols above words": "u v\n" + each("{} {}", NAMED),
    "pandas' header above words": "0 1\n" + each("{} {}", NAMED),
    "numbered rows": each("{i} {} {}", NAMED),
    "NetworkX's dicts": each("{} {} {{}}", NAMED),
    "adjacency list": lines([WORDS[v], *(WORDS[w] for w in GRAPH[v])] for v in GRAPH),
    "matrix": lines([["name", *WORDS.values()], *LABELLED]),
    "matrix without a corner": lines([["", *WORDS.values()], *LABELLED]),
    "matrix with rows in another order": lines([["", *WORDS.values()], *LABELLED[::-1]]),
    "matrix with labels above": lines([WORDS.values(), *MATRIX]),
    "matrix with labels on the left": lines(LABELLED),
    "matrix with a row index": lines([["", *WORDS.values()], *([i, *row] for i, row in enumerate(MATRIX))]),
}
SAVED = [("utf-8", "\n", str), ("utf-16", "\r\n", str.upper), ("cp1252", "\r", str.lower)]


@pytest.mark.filterwarnings("ignore:.*read as Windows-1252")
@pytest.mark.parametrize(
    ("text", "pairs"),
    [pytest.param(text, PAIRS, id=title) for title, text in NUMBERED.items()]
    + [pytest.param(text, NAMED, id=f"words: {title}") for title, text in WORDED.items()],
)
def test_each_layout_however_it_is_saved(read, text, pairs):
    for separator in " \t,;|":
        for encoding, line_end, case in SAVED:
            saved = re.sub("(?<![#%]) ", separator, case(text)).replace("\n", line_end)
            network = read(saved.encode(encoding))
            assert (network.nodes, edges(network)) == (6, spelt(pairs)), saved


@pytest.mark.parametrize(
    ("text", "pairs"),
    [
        ("1  2\n" + each("{}\t{}", PAIRS[1:]), PAIRS),
        ("1 2\n" + each("{},{}", PAIRS[1:]), PAIRS),
        (each("{} {}\t0.5"), PAIRS),
        (each("{} {}\t0.5", NAMED), NAMED),
        (each("{},{},a;b"), PAIRS),
        (each("{} {} # seen twice", NAMED), NAMED),
        (each("{},{},{{'weight': 1, 'kind': 2}}"), PAIRS),
        ("#,source,target\n" + each("{n},{},{}"), PAIRS),
        ("Links from A to B\n" + each("{} {}"), PAIRS),
        ("Source,Target\n#tea,#jam\n#jam,#egg\n", [("#tea", "#jam"), ("#jam", "#egg")]),
        ("#tea,#jam\n#jam,kim\nkim,#tea\n", [("#tea", "#jam"), ("#jam", "kim"), ("kim", "#tea")]),
        ("ann bo\n#ann cy\nbo cy\n", [("ann", "bo"), ("bo", "cy")]),
        ("cat,paw\nhead,tail\npaw,head\n", [("cat", "paw"), ("head", "tail"), ("paw", "head")]),
        ("1 2 5\n2 3 1\n3 4 2\n4 5 3\n", [(1, 2), (2, 3), (3, 4), (4, 5)]),
        ("1 2 3\n2 3 1\n3 1 2\n", [(1, 2), (2, 3), (3, 1)]),
        ("0 1 3\n0 2 7\n0 3 7\n0 4 1\n", [(0, 1), (0, 2), (0, 3), (0, 4)]),
        ("1 2 4\n2 1 3\n3 2 4\n4 1 3\n", [(1, 2), (2, 3), (3, 4), (4, 1)]),
        (",a,b,c\na,,1,\nb,1,,1\nc,,1,\n", [("a", "b"), ("b", "c")]),
        ("1: [2, 3]\n2: [3]\n3: []\n", PAIRS[:3]),
        (each("({}, {})"), PAIRS),
        ("from,to\na;b,c\n", [("a;b", "c")]),
        ("person,friend,type\n" + each("{},{},friend", NAMED * 3), NAMED),
        ("1 5 2\n3 6 1\n2 5 3\n", [(1, 5), (3, 6), (2, 5)]),
        ("6 nodes and 7 edges\n" + each("{} {}"), PAIRS),
        ("0 1 2\n" + each("{} {} 0.5"), [(0, 1), *PAIRS]),
        ("person,friend,type\n" + each("{},{},friend"), PAIRS),
        ("u,v,n,at\n1,2,1,1500000009\n1,3,1,1500000002\n2,3,1,1500000005\n3,1,1,1500000001\n", PAIRS[:3]),
        (each("15000000{i:02} {} {}", [*PAIRS * 4, (1, 1)]), PAIRS),
        ("x y\na;b z\na;b y\n", [("x", "y"), ("a;b", "z"), ("a;b", "y")]),
        ("a|b\nb|c\nc\nx 2\n", ["ab", "bc"]),
        (each("['{}', '{}'],", NAMED), NAMED),
        ("1 2 5\n2 3 5\n3 4 2\n4 5 1\n5 1 3\n", [(1, 2), (2, 3), (3, 4), (4, 5), (5, 1)]),
        (each("{},{}", NAMED) + "Ann,Bo,4\n", NAMED),
        (each("{}\t{}\t7", STATES), STATES),
        ("from,to,text\n" + each('{},{},"two\nlines"'), PAIRS),
        ("from,to\n" + each("{},{}", NAMED) + "\nSource:,Knuth 1993\n", NAMED),
        ("from,to\n1,2\n1,3\n\ufefffrom,to\n2,3\n", PAIRS[:3]),
        ("14 6\n" + each("{} {}") + "\xa0\n", PAIRS),
        ("<NUMBER OF ZONES> 2\n<NUMBER OF NODES> 6\n~\tinit\tterm\t;\n" + each("\t{}\t{}\t;"), PAIRS),
        ("caller,b,c,d\na,1,0,0\nb,0,2,0\nc,0,0,1\ne,1,0,0\n", ["ab", "bc", "cd", "eb"]),
        (",a,b,c,All\na,0,1,0,1\nb,1,0,1,2\nc,0,1,0,1\nAll,1,2,1,4\n", ["ab", "bc"]),
    ],
)
def test_what_only_looks_like_something_else(read, text, pairs):
    assert edges(read(text)) == spelt(pairs)


LIST = {"format": "adjacency-list"}


@pytest.mark.parametrize(
    ("text", "cause", "options", "pairs"),
    [
        (each("{n} {} {}"), "column 1 only rises.*--columns 2 3", {"columns": (2, 3)}, PAIRS),
        (each("0.{n} {} {}", PAIRS[::-1] * 2), "--columns 2 3", {"columns": ("2", "3")}, PAIRS),
        (each("{} likes {}", NAMED), "--columns 1 3", {"columns": (1, 3)}, NAMED),
        ("1 2 3\n2 3\n3 4\n4 5 6\n5 6\n", "--format adjacency-list", LIST, PAIRS),
        ("1\t2,3\n2\t3\n3\t4\n4\t5,6\n5\t6\n", "'2,3' looks like a list", LIST, PAIRS),
        ("who,whom\n" + each("{},{}", NAMED), "line 1: .* could be a header", {"header": True}, NAMED),
        ("head,tail\ntail,leg\n", "--no-header", {"header": False}, [("head", "tail"), ("tail", "leg")]),
        ("6 7\n" + each("{} {}"), "counts of the nodes", {"header": True}, PAIRS),
        ("0 1 2\n1 0 3\n2 4 0\n", "matrix or 3 edges", {"columns": (1, 2)}, [(0, 1), (2, 4)]),
        (
            "1 0 1\n0 1 1\n1 1 0\n0 0 1\n",
            "not square",
            {"format": "incidence"},
            "L1R1 L1R3 L2R2 L2R3 L3R1 L3R2 L4R3",
        ),
        (
            ",x,y,z\na,1,0,1\nb,0,1,0\nc,1,0,0\n",
            "different labels",
            {"format": "incidence"},
            ["ax", "az", "by", "cx"],
        ),
        (
            ",x,y,z\na,1,0,1\nb,0,1,0\nc,1,0,0\nd,0,0,1\n",
            "not square",
            {"format": "incidence"},
            ["ax", "az", "by", "cx", "dz"],
        ),
        (
            "name,friends\nann,bo;cy\nbo,cy;di\ncy,di\ndi,ann\n",
            "looks like a list",
            LIST,
            combinations(["ann", "bo", "cy", "di"], 2),
        ),
        (
            lines((100 + v, v % 5, v % 7) for v in range(70)),
            "only rises",
            {"columns": (1, 2)},
            [(100 + v, v % 5) for v in range(70)],
        ),
        ("userId,movieId\n1,1\n1,2\n2,1\n", "two kinds of node", {"format": "bipartite"}, "L1R1 L1R2 L2R1"),
    ],
)
def test_two_readings_are_refused_and_the_flag_settles_them(read, text, cause, options, pairs):
    with pytest.raises(InputError, match=cause):
        read(text)
    pairs = [(pair[:2], pair[2:]) for pair in pairs.split()] if isinstance(pairs, str) else pairs
    assert edges(read(text, **options)) == spelt(pairs)


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("Ada Moss Ben Roe {}\nBen Roe Cy Fox {}\n", {}, "line 1: .* a name seems to hold a space"),
        ("Ada Moss Ben Roe\nBen Roe Cy Fox\n", {}, "If names hold spaces"),
        ("Ada Moss Tea Club\nBen Roe Tea Club\n", {}, "a name seems to hold a space"),
        (each("{} {}", NAMED) + "Bo Room 101\n", {}, "line 8: .* a name seems to hold a space"),
        ("NA New York\nNA to\nNA Ely\n", {}, "line 1: .* a name seems to hold a space"),
        ("a,b\nb,Moss, Ada\nb,c\n", {}, "line 2: .* seems to hold ','"),
        ("ann,bo\n#tea,bo\nbo,cy\n", {}, "line 2 could be a comment, or a row of the node '#tea'"),
        ("ann %\n% bo\n", {}, "line 2 could be a comment"),
        ("1 2\n2 {}\n3 {}\n2 0\n", {}, "multiline adjacency list"),
        ("# 1\n2 5\n3 1\n# 2\n3 4\n", {}, "LGL"),
        (lines([[*WORDS.values(), "town"], *([*row, "Ely"] for row in MATRIX)]), {}, "matrix"),
        (lines([["no", "yes"][cell] for cell in row] for row in MATRIX), {}, "the cells of a matrix"),
        (lines(zip(*PAIRS * 2)), {}, "edges that stand in columns"),
        ("(0, 0) (0, 1)\n(0, 1) (1, 1)\n(1, 1) (1, 0)\n", {}, "pieces of a list or a tuple"),
        (
            "from to weight year\na b 1 2001\nb c 2002\n",
            {"weight": "weight"},
            "line 3: .* weight may be missing",
        ),
        ("1;2;800,5\n2;3;1.200\n", {"weight": 3}, "line 2: the weight '1.200' could have decimals"),
        ('a,b,w,text\na,b,1,"x\ny"\nb,c,-1,z\n', {"weight": "w"}, "line 4: "),
        (",V1,V2\n" + each("{n},{},"), {}, "a row index and only one column"),
        (
            "a,b,c,d,name\n0,2,3,4,a\n5,0,6,7,b\n8,9,0,1,c\n2,3,4,0,d\n",
            {"weight": "weight"},
            "cells of a matrix",
        ),
        ("ann 0.5\nbo 0.25\n", {}, "column 2 holds decimals"),
        (each("{} {}"), {"columns": (1, 3)}, "no column 3 for --columns; they count from 1 to 2"),
        (each("{} {}"), {"columns": (1, 1)}, "column 1 twice"),
        (each("{} {}"), {"columns": "12"}, "columns = .12. should be a list"),
        ("from to calls\n" + each("{} {} 1"), {"weight": "call"}, "did you mean 'calls'"),
        ("from to\n" + each("{} {}"), {"weight": "to"}, "both nodes and weights"),
        ("1 2 1\n\n2 3\n3 4 1\n", {"weight": 3}, "line 3: .*weight"),
        ("1 2 1\n2 3 -1\n", {"weight": 3}, "line 2: .*-1"),
        ("1 2 1\n2 3 often\n3 4 1\n", {"weight": 3}, "line 2: the weight 'often' is not a number"),
        ("1;2;1,250\n2;3;7\n", {"weight": 3}, "line 1: the weight '1,250' could have decimals"),
        ("1 2 {'weight': 2}\n2 3 {}\n", {"weight": "weight"}, "line 2: .*weight"),
        ("0 2 1\nNA 0 1\n1 1 0\n", {"weight": "weight"}, "line 2: a weight is missing"),
        ("0 1 0\n1 0 x\n0 1 0\n", {"format": "matrix"}, "line 2: the entry 'x' is not a number"),
        (each("{} {}"), {"format": "matrix"}, "an adjacency matrix is square"),
    ],
)
def test_refusals_give_the_cause(read, text, options, message):
    with pytest.raises(InputError, match=message):
        read(text, **options)


@pytest.mark.parametrize(
    ("text", "note"),
    [
        (
            "# one\n# two\nt,from,to\n" + each("{n},{},{}") + "8,2,1\n9,2,2\n",
            "read edges.txt as an edge list, columns 2 'from' and 3 'to', "
            "past 2 comment lines: 6 nodes and 7 "
            "edges, undirected and unweighted; dropped 1 loops, 1 repeated or reversed edges, 9 weights",
        ),
        (NUMBERED["missing nodes"], "line 9: 'NA' marks a missing node, so 2 such rows were skipped"),
        ("ZA NA\nNA BW\n", "line 1: 'NA' was read as a node"),
        (NUMBERED["header twice"], "line 5: skipped 1 repeats of the header"),
        (each("{} {}") + "Links 7\n", "line 8: 'Links' was read as a node"),
        (each("{} {}") + "Total 7\n", "line 8: skipped 'Total 7' as a footer"),
        ("0,1\n" + each("{},{}"), "line 1: '0 1' could be a header"),
        ("% sym\n% 9 6 6\n" + each("{} {}"), "declares 9 edges and holds 7"),
        (lines((v + 10, v % 3) for v in range(30)), "as in a table of modules"),
        ("0 1 NA\n1 0 1\nNA 1 0\n", "2 entries are missing"),
    ],
)
def test_what_is_dropped_or_doubtful_is_said(read, text, note):
    assert note in "\n".join(read(text).notes)


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("a b 2\nb c 0.5\nc a 3\n", {"weight": "weight"}),
        ("DEST_NAME,ORIGIN_NAME,n\nb,a,2\nc,b,.5\na,c,3\n", {"weight": "n"}),
        ("2 a b\n0.5 b c\n3 c a\n", {"weight": 1}),
        ("Calls;To;From\n2;b;a\n0,5;c;b\n3;a;c\n", {"weight": "calls"}),
        ("cited,citing,n\nb,a,2\nc,b,.5\na,c,3\n", {"weight": "n", "columns": ("citing", "cited")}),
        ("b a 2\nc b 0.5\na c 3\n", {"weight": 3, "columns": ("target", "source")}),
        ("a b {'w': 2}\nb c {'x': 1, 'w': np.float64(0.5)}\nc a {'w': 3}\n", {"weight": "w"}),
        ("% asym posweighted\na b 2 99\nb c 0.5 99\nc a 3 99\n", {"weight": "weight"}),
        (",a,b,c\na,0,2,0\nb,0,0,0.5\nc,3,0,0\n", {"weight": "weight"}),
        (",a,b,c\na,0,0,3\nb,2,0,0\nc,0,0.5,0\n", {"weight": "weight", "columns": ("target", "source")}),
    ],
)
def test_direction_and_weights(read, text, options):
    graph = read(text, directed=True, **options).to_networkx()
    assert sorted(graph.edges(data="weight")) == [("a", "b", 2), ("b", "c", 0.5), ("c", "a", 3)]


def test_what_a_file_declares_of_direction(read):
    gephi = read("Source,Target,Type\na,b,Directed\nb,c,Undirected\n", directed=True)
    assert sorted(gephi.to_networkx().edges) == [("a", "b"), ("b", "c"), ("c", "b")]
    assert sorted(read("a b c\nb c\nc\n", directed=True).to_networkx().edges) == [
        ("a", "b"),
        ("a", "c"),
        ("b", "c"),
    ]
    with pytest.warns(InputWarning, match="directed has no effect"):
        assert not read(NUMBERED["KONECT"], directed=True).directed


def test_whole_weights_beyond_floats_stay_exact(read):
    assert read(f"a b {2**53 + 1}\n", weight=3).weights.tolist() == [2**53 + 1] * 2


def test_the_sides_of_konect_stay_apart(read):
    network = read("% bip unweighted\n% 4 3 2\n1 1\n1 2\n2 1\n3 2\n", attribute="side")
    assert (network.nodes, network.edges, network.links.tolist()) == (5, 4, [[0, 4], [4, 0]])


def test_the_whole_file_decides(read):
    """What shows the truth comes long after the first lines."""
    ring = [(f"n{v}", f"n{(v + step) % 3000}") for v in range(3000) for step in (1, 2)]
    with pytest.raises(InputError, match="line 5001: .* a name seems to hold a space"):
        read(lines([*ring[:5000], ("Ada Moss", "n1"), *ring[5000:]]))
    late = [(v % 9, v % 7) for v in range(70_000)] + [("007", 5)]
    assert read(lines(late)).names == [*map(str, range(7)), "007", "7", "8"]


FRAME = pd.DataFrame(PAIRS, columns=["from", "to"]).assign(calls=np.arange(1, 8))


@pytest.mark.parametrize(
    ("frame", "options"),
    [
        (FRAME, {"weight": "calls"}),
        (FRAME[["calls", "to", "from"]], {"weight": "Calls"}),
        (FRAME.set_axis(["x", "y", "z"], axis=1).astype("Int64"), {"weight": 3}),
        (FRAME[["calls", "to", "from"]].set_axis([0, 1, 2], axis=1), {"weight": 0, "columns": (2, 1)}),
        (
            FRAME.pivot(index="from", columns="to", values="calls").reindex(
                index=GRAPH, columns=[*GRAPH][::-1]
            ),
            {"weight": "weight"},
        ),
    ],
)
def test_data_frames(frame, options):
    network = simulate.as_network(frame, [0] * 6, directed=True, **options)
    assert network.names == list(GRAPH)
    assert sorted(network.to_networkx().edges(data="weight")) == list(
        FRAME.itertuples(index=False, name=None)
    )


def test_data_frames_that_are_refused():
    with pytest.raises(InputError, match="row 2 of the data frame lacks"):
        simulate.as_network(FRAME.astype(float).mask(FRAME["calls"] == 3))
    with pytest.raises(InputError, match="only rises"):
        simulate.as_network(FRAME[["calls", "from", "to"]].set_axis(["x", "y", "z"], axis=1))


@public_data
@pytest.mark.parametrize(
    ("file", "modules", "counts"),
    [
        ("village1_adjmat.csv", None, (182, 868)),  # Banerjee, Chandrasekhar, Duflo and Jackson
        ("detailed_list_of_contacts_Hospital.dat_.gz", None, (75, 1139)),  # SocioPatterns
        ("out.moreno_crime_crime", None, (1380, 1476)),  # KONECT
        ("karate.adjlist", None, (34, 78)),  # Zachary
        ("cora.cites", None, (2708, 5278)),  # LINQS
        ("citeseer.edges", None, (3327, 4552)),  # LINQS
        ("football_edges.csv", "football_nodes.csv", (115, 613, 12)),  # Girvan and Newman
        ("StudentGov.net", "StudentGov.clu", (11, 32, 3)),  # Hlebec
    ],
)
def test_public_files(file, modules, counts):
    folder = DATA / "as-distributed"
    with warnings.catch_warnings(action="error"):
        network = simulate.read_network(folder / file, modules and folder / modules)
    assert (network.nodes, network.edges, network.modules)[: len(counts)] == counts
