"""Compression, archives and workbooks."""

import bz2
import gzip
import io
import lzma
import tarfile
import zipfile

import openpyxl
import pytest
from modcascade.model import InputError
from modcascade.model.internal import Memory, limits
from modcascade.simulate import read_network
from modcascade.simulate._reading.sources import node_table_beside, open_path, open_source, text_of

TEXT = b"1 2\n2 3\n"


def zipped(files):
    with zipfile.ZipFile(stream := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return stream.getvalue()


def tarred(files):
    with tarfile.open(fileobj=(stream := io.BytesIO()), mode="w") as archive:
        for name, content in files.items():
            entry = tarfile.TarInfo(name)
            entry.size = len(content)
            archive.addfile(entry, io.BytesIO(content))
    return stream.getvalue()


PACKINGS = {
    "e.CSV.gz": gzip.compress,
    "e.csv.bz2": bz2.compress,
    "e.csv.xz": lambda content: lzma.compress(content, preset=0),
    "e.csv": gzip.compress,
    "e.zip": lambda content: zipped({"e.csv": content}),
    "e.tar.bz2": lambda content: bz2.compress(tarred({"./data/e.csv": content})),
    "nested.zip": lambda content: zipped(
        {"e.tgz": gzip.compress(tarred({"e.csv.gz": gzip.compress(content)}))}
    ),
}


@pytest.fixture
def write(tmp_path):
    def write(name, content):
        (tmp_path / name).write_bytes(content)
        return tmp_path / name

    return write


@pytest.mark.parametrize("name", PACKINGS)
def test_unpacking(write, name):
    source = open_source(write(name, PACKINGS[name](TEXT)), "edges")
    assert (source.suffix, source.content) == (".csv", TEXT) and source.name.startswith(name)


@pytest.mark.parametrize("name", PACKINGS)
def test_the_limit_counts_unpacked_bytes(write, name, monkeypatch):
    monkeypatch.setattr(limits, "FILE_BYTES", 2**20)
    with pytest.raises(InputError, match="the limit is 1 MiB"):
        open_source(write(name, PACKINGS[name](bytes(2**21))), "edges")


@pytest.mark.parametrize("name", PACKINGS)
def test_a_download_cut_short(write, name):
    with pytest.raises(InputError, match=f"{name} cannot be read"):
        open_source(write(name, PACKINGS[name](TEXT)[:-9]), "edges")


def test_a_stream_far_over_the_limit_is_refused_early(write, monkeypatch):
    monkeypatch.setattr(limits, "FILE_BYTES", 2**27)
    with pytest.raises(InputError, match="would unpack to about .* the limit is 128 MiB"):
        open_source(write("e.gz", gzip.compress(TEXT * 2**17) * 1000), "edges")


def test_endless_packing(write):
    content = TEXT
    for _ in range(20):
        content = gzip.compress(content)
    with pytest.raises(InputError, match="times over"):
        open_source(write("e.gz", content), "edges")


def archive_of(write, names):
    return write("a.zip", zipped(dict.fromkeys(names.split(), TEXT)))


@pytest.mark.parametrize(
    ("names", "edges", "nodes"),
    [
        ("karate.gml karate.txt", "karate.gml", None),
        ("x.mtx readme.html __MACOSX/._x.mtx", "x.mtx", None),
        ("x/README.x x/meta.x x/out.x x/ent.x.name", "x/out.x", None),
        ("edges.csv nodes.csv gprops.csv", "edges.csv", "nodes.csv"),
        ("x/x.mtx x/x_coord.mtx x/x_nodename.txt", "x/x.mtx", None),
        ("x.edges x.node_labels x.link_labels", "x.edges", "x.node_labels"),
        ("network.dat community.dat", "network.dat", "community.dat"),
        ("advice.csv attributes.csv codebook.txt", "advice.csv", "attributes.csv"),
        ("x.net x.clu .DS_Store", "x.net", "x.clu"),
        ("cora/README cora/cora.cites cora/cora.content", "cora/cora.cites", None),
    ],
)
def test_members_are_chosen_by_their_names(write, names, edges, nodes):
    path = archive_of(write, names)
    assert open_source(path, "edges").name == f"a.zip/{edges}"
    if nodes:
        assert open_source(path, "nodes").name == node_table_beside(path).name == f"a.zip/{nodes}"
    else:
        assert node_table_beside(path) is None


@pytest.mark.parametrize(
    "names",
    ["a.txt b.txt", "a.gml b.gml", "a.gml edges.csv", "x_A.txt x_edge_labels.txt x_graph_indicator.txt"],
)
def test_a_doubt_is_refused_with_the_members(write, names):
    with pytest.raises(InputError, match=f"a.zip holds {', '.join(names.split())}; name the one .* a.zip/"):
        open_source(archive_of(write, names), "edges")


def test_a_path_names_a_member(write):
    path = archive_of(write, "d/a_edges.csv d/b_edges.csv d/b_nodes.csv")
    assert open_source(path / "d/a_edges.csv", "nodes").name == "a.zip/d/a_edges.csv"
    assert node_table_beside(path / "B_edges.csv").name == "a.zip/d/b_nodes.csv"
    assert node_table_beside(path / "a_edges.csv") is None
    with pytest.raises(InputError, match="no single 'c.csv'; it holds d/a_edges.csv"):
        open_source(path / "c.csv", "edges")
    with pytest.raises(InputError, match="absent.zip.e.csv cannot be read"):
        open_source(path.parent / "absent.zip/e.csv", "edges")


def workbook(path, **sheets):
    book = openpyxl.Workbook()  # its first sheet stays empty
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


def test_a_sheet_is_tab_separated_text(tmp_path):
    rows = [[], [1.0, 2, 0.5], ["#a", 'say "é"', None], ["007", "two\nlines", 10**12]]
    path = workbook(tmp_path / "b.xlsx", Ties=rows, Nodes=[["id", "team"]])
    source = open_source(path, "edges")
    assert (source.name, source.suffix) == ("b.xlsx/Ties", ".tsv")
    text = '\n1\t2\t0.5\n"#a"\t"say ""é"""\t\n007\t"two lines"\t1000000000000\n'
    assert text_of(source, None) == text_of(source, "cp1251") == (text.encode(), [])
    assert node_table_beside(path) == open_source(path / "nodes", "edges")
    with pytest.raises(InputError, match="c.xlsx holds May, June; name the one"):
        open_source(workbook(tmp_path / "c.xlsx", May=rows, June=rows), "edges")


def test_a_stray_cell_does_not_fill_the_memory(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "free_memory", lambda: Memory(10**8, "here"))
    path = workbook(tmp_path / "b.xlsx", Edges=[[1, 2], *[[]] * 999, {"XFD": 1}])
    with pytest.raises(InputError, match="reaches the cell XFD1001"):
        open_source(path, "edges")


def test_members_that_could_have_been_edges_are_noted(write):
    file = write("a.zip", zipped(dict.fromkeys(["edges_2019.csv", "2020.csv", "nodes.csv", "README"], TEXT)))
    assert read_network(file).notes[1] == (
        "a.zip also holds 2020.csv besides the edges_2019.csv that was taken for the edges; "
        "to take another, name it, as in a.zip/2020.csv"
    )
    assert open_path(file / "edges_2019.csv", "edges").notes() == []
