"""Saving replaces only the file that was named, whole, and shows it to nobody new."""

import errno
import os
import sys

import pytest
import xarray
from modcascade import explore
from modcascade.model import InputError
from support import POISSON

posix = pytest.mark.skipif(sys.platform == "win32", reason="needs links and permissions")
SAVERS = {
    "r.csv": lambda path: explore.save(result(1), path),
    "r.nc": lambda path: explore.save(result(1), path),
    "r.toml": lambda path: explore.save_model(POISSON, path),
}


def result(value):
    return xarray.Dataset({"total": ("mu", [value]), "q": (("mu", "module"), [[value, value]])})


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.mark.parametrize("was_saved", [False, True])
def test_a_file_beside_the_named_one_is_kept(tmp_path, was_saved):
    if was_saved:
        explore.save(result(1), tmp_path / "r.csv")
    (tmp_path / "r-q.csv").write_text("mine")
    before = contents(tmp_path)
    with pytest.raises(InputError, match="r-q.csv"):
        explore.save(result(2), tmp_path / "r.csv")
    assert contents(tmp_path) == before
    explore.save(result(2)[["total"]], tmp_path / "r.csv")
    assert (tmp_path / "r-q.csv").read_text() == "mine"


def test_saving_again_replaces_all_of_the_earlier_result(tmp_path):
    for value in (1, 2, 3):
        explore.save(result(value), tmp_path / "r.csv")
    assert (tmp_path / "r-q.csv").read_text() == "mu,module,q\n0,0,3\n0,1,3\n"
    explore.save(result(4)[["total"]], tmp_path / "r.csv")
    assert contents(tmp_path) == {"r.csv": b"mu,total\n0,4\n"}


def test_a_full_disk_leaves_every_table_as_it_was(tmp_path, monkeypatch):
    explore.save(result(1), tmp_path / "r.csv")
    before, room = contents(tmp_path), [1]

    def fsync(_):
        if not room:
            raise OSError(errno.ENOSPC, "No space left on device")
        room.pop()

    monkeypatch.setattr(os, "fsync", fsync)
    with pytest.raises(OSError, match="No space"):
        explore.save(result(2), tmp_path / "r.csv")
    assert contents(tmp_path) == before


@posix
@pytest.mark.parametrize("name", SAVERS)
def test_a_private_file_stays_private_throughout(tmp_path, name, monkeypatch):
    (tmp_path / name).touch(0o600)
    modes = set()
    monkeypatch.setattr(os, "fsync", lambda file: modes.add(os.fstat(file).st_mode & 0o777))
    SAVERS[name](tmp_path / name)
    assert modes == {path.stat().st_mode & 0o777 for path in tmp_path.iterdir()} == {0o600}


@posix
@pytest.mark.parametrize("name", SAVERS)
def test_a_named_link_is_followed_and_a_pipe_is_kept(tmp_path, name):
    (target := tmp_path / "target").touch()
    (tmp_path / name).symlink_to(target)
    SAVERS[name](tmp_path / name)
    assert (tmp_path / name).is_symlink() and target.read_bytes()
    target.unlink()
    os.mkfifo(target)
    with pytest.raises(InputError, match=name):
        SAVERS[name](tmp_path / name)
    assert target.is_fifo()
