"""Files of modules, thresholds and seeds, in the layouts in which they come."""

import re
import zipfile

import pandas as pd
import pytest
from modcascade import simulate
from modcascade.model import InputError
from modcascade.simulate.internal import read_nodes, read_thresholds

EDGES = "1 2\n1 3\n2 3\n3 4\n4 5\n4 6\n5 6\n"
MATRIX = "0 1 1 0 0 0\n1 0 1 0 0 0\n1 1 0 1 0 0\n0 0 1 0 1 1\n0 0 0 1 0 1\n0 0 0 1 1 0\n"
PAJEK = "*Vertices 6\n" + "".join(f'{v} "p{v}"\n' for v in range(1, 7)) + "*Edges\n" + EDGES


def each(form):
    """`v` is a node, `m` its module, `i` counts from 0, and `r` is another node."""
    return "".join(form.format(v=v, m=1 + (v > 3), i=v - 1, r=v % 6 + 1) + "\n" for v in range(1, 7))


def groups(network):
    return sorted([v + 1 for v in members.tolist()] for members in network.members)


MODULES = {
    "another heading for nodes": ("student grade\n" + each("{v} {m}"), "grade"),
    "an id that is not the node": ("id team new_id\n" + each("900{v} {m} {v}"), "team"),
    "an id that is off by one": ("id team new_id\n" + each("{i} {m} {v}"), "team"),
    "labels": ("Id Label party\n" + each("{v} p{v} {m}"), None),
    "names between": (each("{v} p{v} {m};"), None),
    "measurements between": ("id score party\n" + each("{v} 0.{m} {m}"), None),
    "a further attribute": ("vertex membership age\n" + each("{v} {m} 3{m}"), None),
    "module first": (each("m{m} {v}"), None),
    "a column by number": (each("{v} {r}{r} x{m} y"), "3"),
    "a row index": ('"" "who" "team"\n' + each('"{r}" {v} {m}'), None),
    "a Series": ('"" 0\n' + each("{v} {m}"), None),
    "floats": (each("{v}.0 {m}.0"), None),
    "header in a comment": ("# index name value\n" + each("{v} p{v} {m}"), "value"),
    "overlap": (each("{v} {m}").replace("3 1", "3 1 2"), None),
    "one to a line": ("1 2 3\n4 5 6\n", None),
    "named lines": ("circle0 1 2 3\ncircle1 3 4 5 6\n", None),
    "numbered lines": ("1 1 2 3\n2 4 5 6\n", None),
    "a count first": ("6\n" + each("{v} {m}"), None),
    "in turn": (each("{m}"), None),
    "in turn, headed": ("membership\n" + each("m{m}"), None),
    "in turn, as words": (each("m{m}"), None),
    "in turn, on one line": ("1 1 1 2 2 2\n", None),
}


@pytest.mark.parametrize("layout", MODULES)
def test_modules_however_they_are_saved(write, layout):
    text, attribute = MODULES[layout]
    for separator in " \t,;|":
        for encoding, line_end, case in (("utf-8", "\n", str), ("utf-16", "\r\n", str.upper)):
            saved = re.sub("(?<!#) ", separator, case(text)).replace("\n", line_end)
            network = simulate.read_network(
                write("e", EDGES), write("m", saved.encode(encoding)), attribute=attribute
            )
            assert groups(network) == [[1, 2, 3], [4, 5, 6]], saved


@pytest.mark.parametrize(
    ("edges", "modules", "first_name"),
    [
        (EDGES, "*Vertices 6\n" + each("{m}"), "1"),
        (EDGES, each("{v}\t{m} ").replace("3\t1", "3\t1 2"), "1"),
        (EDGES, each("{v},{m}").replace("3,1", "3,1;2"), "1"),
        (EDGES, "# index, name, value\n" + each("{v},{r},{m}"), "1"),
        (EDGES, "Community 1: 1, 2, 3\nCommunity 2: [4, 5, 6]\n", "1"),
        (EDGES, "Clustering with 6 elements and 2 clusters\n[0] 1, 2,\n    3\n[1] 4, 5, 6\n", "1"),
        (EDGES, "{1, 2, 3}\n{4, 5, 6}\n", "1"),
        (EDGES, "[0, 0, 0, 1, 1, 1]", "1"),
        (EDGES, each("{v}: {m}"), "1"),
        (EDGES, "red,1,2,3\n,4,5,6\n", "1"),
        (EDGES, "red,blue\n1,4\n2,5\n3,6\n", "1"),
        (re.sub(r"(\d) (\d)", r"Bus Stop \1,Bus Stop \2", EDGES), each("Bus Stop {v},{m}"), "Bus Stop 1"),
        (MATRIX, "Mr. Hi\n" * 3 + "Officer\n" * 3, "1"),
        (MATRIX, each("{v} {m}"), "1"),
        (MATRIX, each("{i} {m}"), "0"),
        (PAJEK, each("p{v} {m}"), "p1"),
        (PAJEK, each("{v} {m}"), "1"),
        (PAJEK, each("{m}"), "p1"),
        (re.sub(r"(\d)", r"#t\1", EDGES), each("#t{v} {m}"), "#t1"),
    ],
)
def test_modules_join_on_the_names_that_they_use(write, edges, modules, first_name):
    network = simulate.read_network(write("e", edges), write("m", modules))
    assert (groups(network), network.names[0]) == ([[1, 2, 3], [4, 5, 6]], first_name)


@pytest.mark.parametrize(
    ("modules", "expected", "note"),
    [
        (MODULES["overlap"][0], [[1, 2, 3], [4, 5, 6]], "several modules"),
        ("1 2 3\n3 4 5 6\n", [[1, 2, 3], [4, 5, 6]], "1 nodes that were listed again"),
        ("1 2 3\n4 5\n", [[1, 2, 3], [4, 5], [6]], "1 that were not listed"),
        (each("{v} {m}") + "7 2\n", [[1, 2, 3], [4, 5, 6, 7]], "'7'"),
        ("*Vertices 7\n" + each("{m}") + "2\n", [[1, 2, 3], [4, 5, 6, 7]], "7 nodes"),
    ],
)
def test_choices_among_modules_are_said(write, modules, expected, note):
    network = simulate.read_network(write("e", EDGES), write("m", modules))
    assert groups(network) == expected and note in "\n".join(network.notes)


@pytest.mark.parametrize(
    ("edges", "modules", "message"),
    [
        (EDGES, "id,sex,party\n" + each("{v},s{m},{m}"), "--attribute party"),
        (EDGES, each("{v} {m} x{m}"), "--attribute 2"),
        (EDGES, "old,new,module\n" + each("{v},{r},{m}"), "'old' or 'new'"),
        (EDGES, ",id,module\n" + each("{v},{v},{m}").replace("6,6", "6,66"), "node '6' has no module"),
        (EDGES, "1 1\n2 1\n3 2\n", "node '4' has no module"),
        (EDGES, each("{v} {m}") + "1 2\n", "line 7: node '1'"),
        ("1 2\n2 007\n", "1 a\n2 a\n7 b\n", "'007' has no module"),
        (EDGES, "1\n1\n2\n2\n2\n", "5 values for 6 nodes"),
        ("a b\nb c\n", "1\n1\n2\n", "which node"),
        ("1 2\n2 3\n", "1\n1\n2\n2\n2\n", "which node"),
        (EDGES, "0\n" + each("{m}"), "7 values for 6 nodes"),
        (EDGES, "*Vertices 6\n1\n2\n", "2 values"),
        (EDGES, "1 Mr. Hi\n2 Mr. Hi\n3 Mr. X\n4 A\n5 A\n6 A\n", "which column"),
        (EDGES, "node,team,sex\n" + each("{v},hr,{m}"), "--attribute team"),
        (EDGES, "node\n" + each("{v}"), "one of modules"),
        (EDGES, "K\nK\nP\nP\nP\nQ\nQ\nQ\n", "8 values"),
        (EDGES, "# nothing\n", "no rows"),
    ],
)
def test_doubtful_modules_are_refused(write, edges, modules, message):
    with pytest.raises(InputError, match=message):
        simulate.read_network(write("e", edges), write("m", modules))


def test_an_archive_gives_its_own_node_table(tmp_path):
    with zipfile.ZipFile(tmp_path / "club.csv.zip", "w") as archive:
        archive.writestr("edges.csv", "# source, target\n" + EDGES.replace(" ", ","))
        archive.writestr("nodes.csv", "# index, value, _pos\n" + each('{v},{m},"array([1.0, 2.{v}])"'))
        archive.writestr("gprops.csv", "# prop_name, value\nname,club\n")
    assert groups(simulate.read_network(tmp_path / "club.csv.zip", attribute="value")) == [
        [1, 2, 3],
        [4, 5, 6],
    ]


@pytest.fixture
def network(write):
    return simulate.read_network(write("e", EDGES), write("m", each("{v} {m}")))


@pytest.mark.parametrize(
    "text",
    [
        *[
            "5\n1\n3\n",
            "seeds\n5\n1\n3",
            "node,\n5,\n1,\n3,\n",
            "5,1,3",
            "5 1 3\n",
            "5; 1; 3;\n",
            "Seeds\n5\t1\t3\n",
            "5,1\n3\n",
        ],
        *[
            "[5, 1, 3]",
            "['5', '1', '3']\n",
            "[\n 5,\n 1,\n 3\n]\n",
            "5.0\n1.0\n3.0\n",
            "5,0.9\n1,0.8\n3,0.7\n",
        ],
        *["rank,node\n1,5\n2,1\n3,3\n", ",0\n0,5\n1,1\n2,3\n", '"","x"\n"1",5\n"2",1\n"3",3\n'],
        *["id,seed\n5,1\n2,0\n1,1\n3,1\n", "node,is_seed\n5,True\n1,True\n6,False\n3,True\n"],
    ],
)
def test_seeds(write, network, text):
    assert read_nodes(write("s", text), network)[0] == ["5", "1", "3"]


@pytest.mark.parametrize("marks", [("0", "1"), ("no", "Yes"), ("", "x"), ("NA", "1"), ("False", "True")])
def test_a_table_of_all_nodes_marks_its_seeds(write, network, marks):
    table = write("s", "node,adopted\n" + "".join(f"{v},{marks[v in (2, 5)]}\n" for v in range(1, 7)))
    assert read_nodes(table, network)[0] == ["2", "5"]
    assert read_nodes(table, network, is_ranking=True)[0] == network.names


def test_parquet_edges_give_no_order_for_a_bare_column_of_modules(write):
    edges = write("e.parquet", pd.DataFrame({"source": ["c", "b"], "target": ["b", "a"]}).to_parquet())
    with pytest.raises(InputError, match="^i: .*which node"):
        simulate.read_network(edges, write("i", "x\nx\ny\n"))


def test_long_lists(write):
    ring = write("e", "".join(f"{v} {(v + 1) % 3000}\n" for v in range(3000)))
    lists = "".join(" ".join(map(str, range(first, 3000, 3))) + "\n" for first in range(3))
    network = simulate.read_network(ring, write("m", lists))
    assert network.module.tolist() == [v % 3 for v in range(3000)]
    assert read_nodes(write("s", lists), network)[0] == lists.split()


def test_a_ranking_goes_by_its_ranks(write, network):
    assert read_nodes(write("s", "node,rank\n1,20\n3,30\n5,10\n"), network, is_ranking=True)[0] == [
        "5",
        "1",
        "3",
    ]


def test_seeds_whose_names_hold_separators(write):
    network = simulate.as_network([("Ann Lee", "Moss, Ada"), ("Ann", "Lee")], [0] * 4)
    for text, seeds in {
        "Ann Lee\n": ["Ann Lee"],
        "Moss, Ada\nAnn Lee\n": ["Moss, Ada", "Ann Lee"],
        "seeds\nAnn Lee\nAnn\n": ["Ann Lee", "Ann"],
        'Ann Lee,"Moss, Ada",Lee': ["Ann Lee", "Moss, Ada", "Lee"],
    }.items():
        assert read_nodes(write("s", text), network)[0] == seeds


def test_a_misspelt_first_seed_is_no_header(write):
    network = simulate.as_network([("alice", "bob"), ("bob", "user1")], [0] * 3)
    for first in ("alcie", "Alice"):
        with pytest.raises(InputError, match=f"'{first}' is not a node .* did you mean 'alice'"):
            read_nodes(write("s", f"{first}\nbob\n"), network)
    for text in ("Node\nbob\n", "['bob']"):
        assert read_nodes(write("s", text), network)[0] == ["bob"]


def test_a_name_that_we_saved_as_text_is_found_again(write):
    network = simulate.as_network([("@a", "=b"), ("=b", "c")], [0] * 3)
    assert read_nodes(write("s", "node\n'@a\n'=b\n"), network)[0] == ["@a", "=b"]


def test_seeds_by_a_files_other_names(write):
    assert read_nodes(write("s", "2\n5\n"), simulate.read_network(write("e", PAJEK)))[0] == ["p2", "p5"]
    with pytest.raises(InputError, match="'0' is not a node"):  # counting from 0 would move every seed
        read_nodes(write("s", "0\n5\n"), simulate.read_network(write("e", MATRIX)))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1,2,9\n", "line 1: '9' is not a node"),
        ("1,9\n", "line 1: '9' is not a node"),
        ("1\n\n9\n", "line 3: '9' is not a node"),
        ("1 5\n2 1\n3 3\n", "column 1 or 2"),
        ("id,seed\n1,0\n2,0\n3,0\n", "mark some seeds"),
        ("id,treated\n1,1\n2,0\n3,0\n", "mark some seeds"),
        ("seeds\n", "lists no node"),
        ("5 1\n3 2\n", "column 1 or 2"),
        ("1\n0\n1\n0\n0\n0\n", "a column of 0 and 1"),
        ("id,state\n" + each("{v},s{m}"), "mark some seeds"),
    ],
)
def test_doubtful_seeds_are_refused(write, network, text, message):
    with pytest.raises(InputError, match=message):
        read_nodes(write("s", text), network)


@pytest.mark.parametrize(
    "text",
    [
        each("{v} 0.{v}"),
        each("0,{v};{v}"),
        "Theta,Who\n" + each("0.{v},{v}"),
        "id,label,sex,tolerance\n" + each("{v},p{v},1,0.{v}"),
        ",0\n" + each("{v},0.{v}"),
    ],
)
def test_thresholds(write, network, text):
    assert read_thresholds(write("t", text), network)[0].tolist() == [v / 10 for v in range(1, 7)]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("id,low,high\n" + each("{v},0.{v},0.9{v}"), "'threshold'"),
        (each("{v} 0.{v}").replace("0.4", "40"), "line 4: the threshold '40'"),
        (each("0.{v}"), "a column of nodes"),
    ],
)
def test_doubtful_thresholds_are_refused(write, network, text, message):
    with pytest.raises(InputError, match=message):
        read_thresholds(write("t", text), network)
