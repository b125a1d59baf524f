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
from modcascade.model.internal import limits
from modcascade.simulate import read_network
from readings import arcs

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


@pytest.mark.parametrize("name", PACKINGS)
def test_unpacking(read, name):
    assert read(PACKINGS[name](TEXT), name).edges == 2


@pytest.mark.parametrize("name", PACKINGS)
def test_the_limit_counts_unpacked_bytes(read, name, monkeypatch):
    monkeypatch.setattr(limits, "FILE_BYTES", 2**20)
    with pytest.raises(InputError, match="1 MiB"):
        read(PACKINGS[name](bytes(2**21)), name)


@pytest.mark.parametrize("name", PACKINGS)
def test_a_download_cut_short(read, name):
    with pytest.raises(InputError, match=f"^{name}.* cannot be read"):
        read(PACKINGS[name](TEXT)[:-9], name)


def test_a_stream_far_over_the_limit_is_refused_early(read, monkeypatch):
    monkeypatch.setattr(limits, "FILE_BYTES", 2**27)
    with pytest.raises(InputError, match="would unpack .* 128 MiB"):
        read(gzip.compress(TEXT * 2**17) * 1000, "e.gz")


def test_endless_packing(read):
    content = TEXT
    for _ in range(20):
        content = gzip.compress(content)
    with pytest.raises(InputError, match="times over"):
        read(content, "e.gz")


def archive_of(write, names, nodes=None):
    members = {name: b"1 a\n2 a\n3 b\n" if name == nodes else TEXT for name in names.split()}
    return write("a.zip", zipped(members))


@pytest.mark.parametrize(
    ("names", "edges", "nodes"),
    [
        ("karate.net karate.txt", "karate.net", None),
        ("x.mtx readme.html __MACOSX/._x.mtx", "x.mtx", None),
        ("x/README.x x/meta.x x/out.x x/ent.x.name", "x/out.x", None),
        ("edges.csv nodes.csv gprops.csv", "edges.csv", "nodes.csv"),
        ("x.edges x.node_labels x.link_labels", "x.edges", "x.node_labels"),
        ("network.dat community.dat", "network.dat", "community.dat"),
        ("advice.csv attributes.csv README.txt", "advice.csv", "attributes.csv"),
        ("x.net x.clu .DS_Store", "x.net", "x.clu"),
        ("cora/README cora/cora.cites cora/cora.content", "cora/cora.cites", None),
    ],
)
def test_members_that_declare_their_role_are_taken(write, names, edges, nodes):
    network = read_network(path := archive_of(write, names, nodes), nodes and path)
    assert f"a.zip/{edges} " in network.notes[0]
    assert not nodes or network.module_names == read_network(path, attribute="2").module_names == ["a", "b"]


@pytest.mark.parametrize(
    "names",
    ["a.txt b.txt", "a.gml b.gml", "a.gml edges.csv", "edges_2019.csv 2020.csv", "x_A.txt x_edge_labels.txt"],
)
def test_a_doubt_is_refused_with_the_members(write, names):
    with pytest.raises(InputError, match=f"{', '.join(names.split())}; .* a.zip/"):
        read_network(archive_of(write, names))


def test_a_path_names_a_member(write):
    path = archive_of(write, "d/a_edges.csv d/b_edges.csv")
    assert "a.zip/d/b_edges.csv" in read_network(path / "B_edges.csv").notes[0]
    with pytest.raises(InputError, match="'c.csv'.* d/a_edges.csv"):
        read_network(path / "c.csv")
    with pytest.raises(InputError, match="absent.zip.e.csv cannot be read"):
        read_network(path.parent / "absent.zip/e.csv")


def workbook(path, **sheets):
    book = openpyxl.Workbook()  # its first sheet stays empty
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


def test_a_sheet_is_a_table(tmp_path):
    rows = [["Calls"], [], ["From", "To", "n"], [1.0, 2, 0.5], ["#a", 'say "é"', 1], ["007", "a,b", 10**12]]
    path = workbook(tmp_path / "b.xlsx", Ties=rows, Nodes=[["id", "team"]])
    network = read_network(path, directed=True, weight="n", encoding="cp1251")
    assert arcs(network) == [("#a", 'say "é"', 1), ("007", "a,b", 10**12), ("1", "2", 0.5)]
    with pytest.raises(InputError, match="May, June"):
        read_network(workbook(tmp_path / "c.xlsx", May=rows, June=rows))


def test_a_stray_cell_does_not_fill_the_memory(tmp_path):
    book = openpyxl.Workbook()
    book.active["A1"] = book.active["XFD1048576"] = 1
    book.save(tmp_path / "b.xlsx")
    with pytest.raises(InputError, match="XFD1048576"):
        read_network(tmp_path / "b.xlsx")
