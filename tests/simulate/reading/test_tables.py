"""Delimited text: what is read, what is asked about, and what is refused."""

import re
from itertools import combinations

import networkx as nx
import numpy as np
import pytest
from modcascade.model import InputError
from readings import PAIRS, each, edges, offered, spelt

GRAPH = nx.Graph(PAIRS)
MATRIX = nx.to_numpy_array(GRAPH, dtype=int).tolist()
WORDS = dict(zip(GRAPH, ["Zoë", "Ann", "Bo", "Cy", "Di", "Ed"]))
NAMED = [(WORDS[a], WORDS[b]) for a, b in PAIRS]


STATES = [("New Mexico", "New York"), ("Virginia", "North Dakota"), ("West Virginia", "Ohio")]


def lines(rows):
    return "".join(" ".join(map(str, row)) + "\n" for row in rows)


# Each is the same network, with a space for the separator.
NUMBERED = {
    "edges": each("{} {}"),
    "decimals": each("{} {} 0.{n}"),
    "only zeros": each("{} {} 0"),
    "numbered headings": "id node_1 node_2 n\n" + each("{i} {} {} {n}"),
    "a constant": each("{} {} 1"),
    "times last": each("{} {} 15000{n}"),
    "a title": "Who knows whom, in 2024\n\nfrom to\n" + each("{} {}"),
    "date first": each("2024-01-0{n} {} {}"),
    "headed time first": "t i j\n" + each("{n} {} {}"),
    "arrows": each("{} -> {}"),
    "R's write.table": '"from" "to"\n' + each('"{n}" {} {}'),
    "the same, unquoted": "V1 V2\n" + each("{n} {} {}"),
    "R's write.csv": '"" "V1" "V2"\n' + each('"{n}" {} {}'),
    "pandas' index": " 0 1\n" + each("{i} {} {}"),
    "header in a comment": "# A network\n# id target source\n" + each("{n} {} {}"),
    "header twice": "from to\n" + each("{} {}", PAIRS[:3]) + "from to\n" + each("{} {}", PAIRS[3:]),
    "closing semicolons": each("{} {};"),
    "floats": each("{:.18e} {:.18e}"),
    "one column of floats": each("{} {:.1f}"),
    "KONECT": "% sym unweighted\n% 7 6 6\n" + each("{} {}"),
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
    "numbered rows": each("{i} {} {}", NAMED),
    "NetworkX's dicts": each("{} {} {{}}", NAMED),
    "matrix": lines([["name", *WORDS.values()], *LABELLED]),
    "matrix without a corner": lines([["", *WORDS.values()], *LABELLED]),
    "matrix with rows in another order": lines([["", *WORDS.values()], *LABELLED[::-1]]),
    "matrix with labels above": lines([WORDS.values(), *MATRIX]),
    "matrix with labels on the left": lines(LABELLED),
    "matrix with a row index": lines([["", *WORDS.values()], *([i, *row] for i, row in enumerate(MATRIX))]),
}
SAVED = [("utf-8", "\n", str), ("utf-16", "\r\n", str.upper), ("utf-32", "\r", str.lower)]


@pytest.mark.parametrize(
    ("text", "pairs"),
    [pytest.param(text, PAIRS, id=title) for title, text in NUMBERED.items()]
    + [pytest.param(text, NAMED, id=f"words: {title}") for title, text in WORDED.items()],
)
def test_each_layout_however_it_is_saved(read, text, pairs):
    for separator in " \t,;|":
        for encoding, line_end, case in SAVED:
            saved = re.sub("(?<![#%]) ", separator, case(text)).replace("\n", line_end)
            network = read(saved.encode(encoding), undirected=True)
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
        (",a,b,c\na,,1,\nb,1,,1\nc,,1,\n", [("a", "b"), ("b", "c")]),
        ("1: [2, 3]\n2: [3]\n3: []\n", PAIRS[:3]),
        (each("({}, {})"), PAIRS),
        (
            "Shell,BP\nBP,Exxon\nExxon,Shell\nTotal,Shell\n",
            [("Shell", "BP"), ("BP", "Exxon"), ("Exxon", "Shell"), ("Total", "Shell")],
        ),
        ("user1,user2\nuser3,user4\n", [("user1", "user2"), ("user3", "user4")]),
        ("lender,borrower,amount\n" + each("{},{},{n}00", NAMED), NAMED),
        ("from,to\n" + each("{},{}", STATES), STATES),
        ("ZA NA\nNA BW\n", [("ZA", "NA"), ("NA", "BW")]),
        ("from,to\na;b,c\n", [("a;b", "c")]),
        ("6 nodes and 7 edges\n" + each("{} {}"), PAIRS),
        ("0 1 2\n" + each("{} {} 0.5"), [(0, 1), *PAIRS]),
        ("u,v,n,at\n1,2,1,1500000009\n1,3,1,1500000002\n2,3,1,1500000005\n3,1,1,1500000001\n", PAIRS[:3]),
        ("x y\na;b z\na;b y\n", [("x", "y"), ("a;b", "z"), ("a;b", "y")]),
        (each("['{}', '{}'],", NAMED), NAMED),
        ("from,to,text\n" + each('{},{},"two\nlines"'), PAIRS),
        ("from,to\n1,2\n1,3\n\ufefffrom,to\n2,3\n", PAIRS[:3]),
        (",Ann.Lee,X2,cy\nAnn Lee,-,1,1\n2,1,-,0\nCy,1,0,-\n", [("Ann Lee", 2), ("Ann Lee", "Cy")]),
        (lines([range(6), *MATRIX]), [(a - 1, b - 1) for a, b in PAIRS]),
        ("| from | to |\n|---|---|\n" + each("| {} | {} |"), PAIRS),
        ("who,whom,from,to\n" + each("{},{},2020-01-0{n},2021-01-0{n}", NAMED), NAMED),
        ("#node1\tnode2\tscore\n" + each("{}\t{}\t0.{n}", NAMED), NAMED),
    ],
)
def test_what_only_looks_like_something_else(read, text, pairs):
    assert edges(read(text, undirected=True)) == spelt(pairs)


LIST = {"format": "adjacency-list"}


PLANTS = "plant,pollinator\n1,1\n1,2\n2,2\n2,3\n3,3\n3,4\n"
TIES = "ego,alter,tie\n" + "".join(f"{a},{b},{int((a, b) in PAIRS)}\n" for a, b in combinations(GRAPH, 2))
# Each text, and the flags of its right reading, in the order in which they are asked for.
DOUBTFUL = [
    (each("{} {} {n}"), [{"columns": ["1", "2"]}], PAIRS),
    (each("{n} {} {}"), [{"columns": ["2", "3"]}], PAIRS),
    (each("{n}00 {} {} A B"), [{"columns": ["2", "3"]}], PAIRS),
    (each("150000000{i} {} {}"), [{"columns": ["2", "3"]}], PAIRS),
    ("Cites\n" + each("{n}0 {} -> {}"), [{"columns": ["2", "4"]}, {"undirected": True}], PAIRS),
    (each("{} 1 {} 2 1"), [{"columns": ["1", "3"]}], PAIRS),
    ("start,end,who,whom\n" + each("0.{n},0.{n},{},{}"), [{"columns": ["who", "whom"]}], PAIRS),
    ("x1,y1,x2,y2\n" + each("{},{},{n},{n}"), [{"columns": ["x1", "y1"]}], PAIRS),
    (each("{} likes {}", NAMED), [{"columns": ["1", "3"]}], NAMED),
    (each("{},{}", NAMED) + "Ann,Bo,4\n", [{"columns": ["1", "2"]}], NAMED),
    (
        each("{},{}", [("a;x", "b;x"), ("b;x", "c;x")]),
        [{"separator": "comma"}],
        [("a;x", "b;x"), ("b;x", "c;x")],
    ),
    (lines([v, *GRAPH[v]] for v in GRAPH), [LIST], PAIRS),
    ("Friends\n" + "\n".join(nx.generate_adjlist(GRAPH)), [LIST, {"header": True}], PAIRS),
    ("1\t2,3\n2\t3\n3\t4\n4\t5,6\n5\t6\n", [LIST], PAIRS),
    ("who,whom\n" + each("{},{}", NAMED), [{"header": True}], NAMED),
    ("0 1\n" + each("{} {}", NAMED), [{"header": True}], NAMED),
    (each("{}\t{}\t7", STATES), [{"header": False}], STATES),
    ("from,to\nto,be\n", [{"header": False}], [("from", "to"), ("to", "be")]),
    ("6 7\n" + each("{} {}"), [{"header": True}], PAIRS),
    ("6 6 7\n" + each("{} {}"), [{"header": True}], PAIRS),
    ("from to\n" + each("{} {}") + "1 NA\nNA 5\n", [{"skip": ["NA"]}], PAIRS),
    ("from,to\nint,int\n" + each("{},{}"), [{"skip": ["int"]}], PAIRS),
    (each("{} {}") + "Total 7\n", [{"skip": ["Total"]}], PAIRS),
    (each("{},{}", NAMED) + "Total,7\n", [{"skip": []}], [*NAMED, ("Total", 7)]),
    (each("{},{}", NAMED) + "\nSource:,Knuth 1993\n", [{"skip": ["Source:"]}], NAMED),
    ("ann bo\n#ann cy\nbo cy\n", [{"skip": ["#"]}], [("ann", "bo"), ("bo", "cy")]),
    ("ann,bo\n#tea,bo\n", [{"skip": []}], [("ann", "bo"), ("#tea", "bo")]),
    (",a,b,c,All\na,0,1,0,1\nb,1,0,1,2\nc,0,1,0,1\nAll,1,2,1,4\n", [{"skip": ["All"]}], ["ab", "bc"]),
    ("0 1 2\n1 0 3\n2 3 0\n", [{"format": "adjacency-matrix"}], ["12", "13", "23"]),
    (",x,y,z\na,1,0,1\nb,0,1,0\nc,1,0,0\n", [{"format": "incidence-matrix"}], ["ax", "az", "by", "cx"]),
    (
        PLANTS,
        [{"format": "bipartite"}],
        [(f"L{a}", f"R{b}") for a, b in ["11", "12", "22", "23", "33", "34"]],
    ),
    ("who,a,b\na,0,1\nb,1,0\nc,0,0\n", [{"format": "adjacency-matrix"}], ["ab"]),
    ("who,whom,from,to\n" + each("{},{},200{i},200{n}", NAMED), [{"columns": ["who", "whom"]}], NAMED),
    ("from,to\n" + each("{},{}", NAMED) + "Ed,NA\nDi,NA\n", [{"skip": ["NA"]}], NAMED),
    ("from,to\n" + each("{},{}", NAMED) + "Flo,\n", [LIST, {"header": True}], NAMED),
    ("from,to,directed\n" + each("{},{},True") + "1,2,False\n", [{"undirected": True}], PAIRS),
    (TIES, [{"keep": "tie"}], PAIRS),
    (TIES, [{"weight": "tie"}], PAIRS),
    (TIES, [{"unweighted": True}], list(combinations(GRAPH, 2))),
    (TIES.replace(",0", ",no").replace(",1\n", ",Yes\n"), [{"keep": "tie"}], PAIRS),
    (each("{},{},10{n}") + "1,6,-100\n", [{"keep": "3"}], PAIRS),
    ("from,to,Layer\n" + each("{},{},work") + "1,6,home\n", [{"relation": "work"}], PAIRS),
    ("Source,Target,Type\n" + each("{},{},Directed"), [{"undirected": True}], PAIRS),
    ("% asym unweighted\n" + each("{} {}"), [{"undirected": True}], PAIRS),
]


@pytest.mark.parametrize(("text", "steps", "pairs"), DOUBTFUL, ids=[text[:30] for text, *_ in DOUBTFUL])
def test_two_readings_are_asked_about_and_the_offered_flags_settle_them(read, text, steps, pairs):
    options = {}
    for step in steps:
        with pytest.raises(InputError) as question:
            read(text, **options)
        assert step in offered(question.value)
        assert any(f"\n    {line}" in str(question.value) for line in text.splitlines())
        options |= step
    assert edges(read(text, **options)) == spelt(pairs)


def test_one_answer_does_not_silence_another_question(read):
    text = each("{} {}") + "#tag 2\n1 NA\n"
    with pytest.raises(InputError) as question:
        read(text, skip=["#"])
    assert {"skip": ["#", "NA"]} in offered(question.value)


def test_a_header_behind_a_mark_costs_no_edge(read):
    assert read("#who,whom,n\n" + each("{},{},0.{n}"), header=True, columns=(1, 2), weight="n").edges == 7


def test_an_incidence_matrix_keeps_its_empty_rows_and_columns(read):
    assert read(",x,y,z\na,1,0,0\nb,0,0,0\n", format="incidence").names == list("abxyz")


def test_nodes_stay_when_their_edges_are_left_out(read):
    network = read("from,to,kind,sign\na,b,x,1\nb,c,y,1\nc,d,x,-1\n", relation="x", keep="sign")
    assert (network.names, edges(network)) == (list("abcd"), spelt(["ab"]))


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("Ada Moss Ben Roe {}\nBen Roe Cy Fox {}\n", {"header": False}, "which columns"),
        (each("{} {}", NAMED) + "Bo Room 101\n", {}, "quotes"),
        ("from,to\na,b\nb,Moss, Ada\n", {}, "line 3 .* quotes"),
        ("pupil,school,q1,friend1,friend2\n" + each("{},111,1,{},NA"), {}, "reshape"),
        ("1 2\n2 {}\n3 {}\n2 0\n", {}, "could be a list"),
        ("# 1\n2 5\n3 1\n# 2\n3 4\n", {}, "LGL"),
        (lines(MATRIX), {"columns": (2, 1)}, "--format adjacency-matrix"),
        (each("{} 1 {} 2 1"), {"format": "edge-list"}, "--columns 1 3"),
        (each("{} {} -1"), {"keep": 3}, "none of its edges"),
        ("pupil,friend1,friend2\n" + each("{},{},{n}"), {}, "which columns"),
        ("1 2\n\n3\n4 5\n", {}, "line 3 has one node"),
        ("1,2,1\n3,,1\n4,5,1\n", {"weight": 3}, "line 2: .* empty"),
        ("a -> b\nb <- a\n", {}, "line 2: .* arrow"),
        ("1 2\n2 {}\n3 {}\n", LIST, "multiline"),
        ("a;b;1.200\nb;c;950\n", {"weight": 3}, "thousands"),
        ('1,2\n"3,4\n5,6\n', {}, "line 2: a quotation mark"),
        ('1,2\n3,"4\n5,6\n', {}, "line 2: a quotation mark"),
        ("# nothing\n", {}, "no rows"),
        ("% sym\n% 9 6 6\n" + each("{} {}"), {}, "9 edges and holds 7"),
        ("# Nodes: 6 Edges: 8\n" + each("{} {}"), {}, "8 edges and holds 7"),
        ("from to weight year\na b 1 2001\nb c 2002\n", {"weight": "weight"}, "line 3"),
        ('from,to,w,text\na,b,1,"x\ny"\nb,c,-1,z\n', {"weight": "w"}, "line 4: .* negative"),
        (",V1,V2\n" + each("{n},{},"), {}, "line 2"),
        ("ann 0.5\nbo 0.25\n", {}, "which columns"),
        (each("{} {}"), {"columns": (1, 3)}, "column 3 .* 1 to 2"),
        (each("{} {}"), {"columns": (1, 1)}, "a column each"),
        (each("{} {}"), {"columns": "12"}, "columns = .12."),
        (each("{} {}"), {"columns": (2, True)}, "columns = "),
        (each("{} {}"), {"separator": "::"}, "one character"),
        (each("{} {}"), {"format": "gephi"}, "'gephi' .* edge-list"),
        (each("{} {}"), {"relation": "likes"}, "no relation 'likes'"),
        (each("{} {}"), {"directed": True, "undirected": True}, "not both"),
        (each("{} {} 1"), {"weight": 3, "unweighted": True}, "not both"),
        ("from to calls\n" + each("{} {} 1"), {"weight": "call"}, "did you mean 'calls'"),
        ("from to\n" + each("{} {}"), {"weight": "to"}, "a column each"),
        ("1 2 1\n\n2 3\n3 4 1\n", {"weight": 3}, "line 3: .* no weight"),
        ("1 2 1\n2 3 -1\n", {"weight": 3}, "line 2: .*-1"),
        ("1 2 1\n2 3 inf\n", {"weight": 3}, "line 2: .* finite"),
        ("1 2 1\n2 3 often\n3 4 1\n", {"weight": 3}, "line 2: .*'often'"),
        ("1 2 1\n2 3 often\n3 4 1\n", {"keep": 3}, "line 2: .*'often'"),
        ("1;2;1,250\n2;3;7\n", {"weight": 3}, "'1,250' .* thousands"),
        ("1 2 {'weight': 2}\n2 3 {}\n", {"weight": "weight"}, "line 2: .* no weight"),
        ("0 1 0\n1 0 x\n0 1 0\n", {"format": "matrix"}, "line 2: .*'x'"),
        (each("{} {}"), {"format": "matrix"}, "square"),
    ],
)
def test_refusals_give_the_cause(read, text, options, message):
    with pytest.raises(InputError, match=message):
        read(text, **options)


def test_the_first_note_says_what_was_read(read):
    network = read("Calls\nt,from,to\n" + each("{n},{},{}") + "8,2,1\n9,2,2\n")
    for words in (
        "edges.txt",
        "'from' and 'to'",
        "6 nodes",
        "7 edges",
        "1 loops",
        "1 repeated",
        "'1' to '2'",
    ):
        assert words in network.notes[0]
    assert "'Calls'" in network.notes[1]


@pytest.mark.parametrize(
    "cells", [['"1,200.50"', "300.25"], ['"1.200,50"', '"300,25"'], ["1.2005e3", "300.25"]]
)
def test_marks_for_thousands(read, cells):
    network = read("from,to,amount\na,b,{}\nb,c,{}\n".format(*cells), weight="amount", directed=True)
    assert network.weights.tolist() == [1200.5, 300.25]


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
    assert sorted(read("a b c\nb c\nc\n", "a.adjlist", directed=True).to_networkx().edges) == [
        ("a", "b"),
        ("a", "c"),
        ("b", "c"),
    ]
    assert not read(NUMBERED["KONECT"], directed=True).directed


def test_whole_weights_beyond_floats_stay_exact(read):
    assert read(f"a b {2**53 + 1}\n", weight=3).weights.tolist() == [2**53 + 1] * 2


def test_the_sides_of_konect_stay_apart(read):
    network = read("% bip unweighted\n% 4 3 2\n1 1\n1 2\n2 1\n3 2\n", attribute="side")
    assert (network.nodes, network.edges, network.links.tolist()) == (5, 4, [[0, 4], [4, 0]])


def test_the_whole_file_decides(read):
    """What shows the truth comes long after the first lines."""
    ring = [(f"n{v}", f"n{(v + step) % 3000}") for v in range(3000) for step in (1, 2)]
    with pytest.raises(InputError, match="quotes"):
        read(lines([*ring[:5000], ("Ada Moss", "n1"), *ring[5000:]]))
    late = [(v % 9, v % 7) for v in range(70_000)] + [("007", 5)]
    assert read(lines(late)).names == [*map(str, range(7)), "007", "7", "8"]
