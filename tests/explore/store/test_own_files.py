"""No file of the user's is removed or replaced, and no two runs share a folder."""

import errno
import hashlib
import json
import os
import shutil
import signal
import subprocess
import sys
import tarfile
import threading
import zipfile
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import networkx
import pytest
from modcascade import explore, simulate, theory
from modcascade.model import InputError, Regular
from modcascade.simulate._ensembles import sweep as _ensemble
from support import EXAMPLES, POISSON, ROOT, command

MODEL = POISSON.vary(degrees=Regular(degree=8))
MANIFEST = "modcascade-manifest.txt"
SWEEP = {"model": MODEL, "sweep": {"by": "theory", "over": {"mu": [0.1, 0.3]}}}
OTHER_SWEEP = {"model": MODEL, "sweep": {"by": "theory", "over": {"mu": [0.1, 0.4]}}}
# This one draws nothing, so it is quick.
SIMULATION = {
    "model": MODEL,
    "simulation": {"nodes": 50, "samples": 2},
    "sweep": {"by": "simulation", "over": {"seeding": ["uniform"]}},
}
POINT = {"model": MODEL, "cascade_condition": {}}
USERS = [
    ".x.partial",
    "data/measured.csv",
    "data/sweep-theory-mine.csv",
    "data/raw/.y.partial",
    "figures/sweep-final.png",
    "pieces/mine.npy",
]
posix = pytest.mark.skipif(sys.platform == "win32", reason="needs links and flock")


def contents(folder):
    return {p.relative_to(folder).as_posix(): p.read_bytes() for p in folder.rglob("*") if p.is_file()}


def plant(folder, names):
    for name in names:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text("mine")
    return dict.fromkeys(names, b"mine")


def edit(path):
    path.write_bytes(path.read_bytes() + b"\n# mine\n")
    return path.read_bytes()


@contextmanager
def refused(folder, match):
    before = contents(folder)
    with pytest.raises(InputError, match=match):
        yield
    assert contents(folder) == before


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    return explore.run(SWEEP, tmp_path_factory.mktemp("finished")).path.parent


@pytest.fixture
def out(finished, tmp_path):
    return shutil.copytree(finished, tmp_path / "out")


@pytest.fixture
def old(tmp_path):
    """What release 0.1.0 wrote for the study.toml inside, whose input files lie beside it."""
    with tarfile.open(ROOT / "tests/explore/store/release-0.1.0.tar.xz") as archive:
        archive.extractall(tmp_path / "old", filter="data")
    return tmp_path / "old"


@pytest.fixture
def no_computing(monkeypatch):
    for module, name in ((theory, "sweep"), (simulate, "sweep"), (simulate, "cascade")):
        monkeypatch.setattr(module, name, lambda *_, **__: pytest.fail("computed before refusing"))


def test_overwriting_removes_what_we_wrote_and_nothing_else(out, tmp_path):
    mine = plant(out, [*USERS, "model.toml", f"data/.{'a' * 32}.partial"])
    explore.run(POINT, out, overwrite=True)
    assert contents(out) == contents(explore.run(POINT, tmp_path / "fresh").path.parent) | mine


def test_a_first_run_and_a_resumed_one_remove_nothing(tmp_path):
    mine = plant(tmp_path, [".x.partial", "thesis/.chapter.partial", f".{'a' * 32}.partial"])
    explore.run(SIMULATION, tmp_path)
    mine |= plant(tmp_path, USERS)
    explore.run(SIMULATION, tmp_path)
    assert contents(tmp_path).items() >= mine.items()


def test_the_study_and_a_nested_folder_outlive_overwriting(out, capsys):
    (study := out / "data/study.toml").write_text(
        (EXAMPLES / "model.toml").read_text() + "[cascade_condition]"
    )
    nested = explore.run(POINT, out / "figures/nested").path.parent
    before = contents(nested)
    command(capsys, "run", study, "--out", out, "--overwrite")
    assert study.exists() and contents(nested) == before


def test_a_file_of_ours_that_was_edited_is_the_user_s(out):
    edited = edit(out / "data/sweep-theory.csv")
    explore.run(POINT, out, overwrite=True)
    assert contents(out).get("data/sweep-theory.csv") == edited
    assert not (out / "data/sweep-theory.nc").exists()


@pytest.mark.parametrize("name", ["report.html", "data/sweep-simulation.nc", "figures/sweep-cuts.pdf"])
def test_a_name_that_is_taken_is_refused_before_computing(out, name, no_computing):
    plant(out, [name])
    with refused(out, f"would replace .*{Path(name).name}"):
        explore.run(SIMULATION, out, overwrite=True)


def test_a_name_that_is_taken_during_the_run_is_not_replaced(tmp_path, monkeypatch):
    sweep = simulate.sweep
    with monkeypatch.context() as patch, pytest.raises(InputError, match="sweep-simulation.csv"):
        patch.setattr(
            simulate,
            "sweep",
            lambda *args, **kwargs: (sweep(*args, **kwargs), plant(tmp_path, ["data/sweep-simulation.csv"]))[
                0
            ],
        )
        explore.run(SIMULATION, tmp_path)
    assert contents(tmp_path / "data") == {"sweep-simulation.csv": b"mine"}
    (tmp_path / "data/sweep-simulation.csv").unlink()
    assert explore.run(SIMULATION, tmp_path).path.exists()


def test_redrawing_restores_lost_figures_and_keeps_changed_ones(out):
    (out / "figures/sweep-cuts.png").unlink()
    os.utime(out / "report.html", (0, 0))
    edited = edit(out / "figures/sweep-cuts.pdf")
    with pytest.warns(UserWarning, match="sweep-cuts.pdf .* is kept"):
        explore.redraw(out)
    assert (out / "figures/sweep-cuts.png").exists() and contents(out)["figures/sweep-cuts.pdf"] == edited


@pytest.mark.parametrize(
    "again", [explore.redraw, lambda out: explore.run(SWEEP, out)], ids=["redraw", "run"]
)
def test_an_edited_report_is_not_replaced(out, again):
    edit(out / "report.html")
    with refused(out, "would replace .*report.html"):
        again(out)


def test_a_lost_result_is_computed_again(out):
    before = contents(out)
    shutil.rmtree(out / "data")
    explore.run(SWEEP, out)
    assert contents(out) == before


@posix
def test_a_link_is_the_user_s_wherever_it_points(out, tmp_path):
    (link := out / "data/sweep-theory.csv").rename(tmp_path / "kept.csv")
    link.symlink_to(tmp_path / "kept.csv")
    with refused(tmp_path, "would replace .*sweep-theory.csv"):
        explore.run(OTHER_SWEEP, out, overwrite=True)
    explore.run(POINT, out, overwrite=True)
    assert link.is_symlink() and link.exists()


@posix
def test_nothing_is_removed_through_a_linked_folder(out, tmp_path):
    (out / "figures").rename(tmp_path / "shared")
    (out / "figures").symlink_to(tmp_path / "shared")
    explore.redraw(out)
    with refused(tmp_path, "figures is a link"):
        explore.run(POINT, out, overwrite=True)


def test_a_manifest_cannot_reach_outside_its_folder(out, tmp_path):
    mine = plant(tmp_path, ["thesis.tex", "out/notes.txt"])
    names = ["../thesis.tex", "data/../../thesis.tex", tmp_path / "thesis.tex", "notes.txt"]
    assert (out / MANIFEST).exists()
    with (out / MANIFEST).open("a") as file:
        file.writelines(f"{hashlib.sha256(b'mine').hexdigest()}  {name}\n" for name in names)
    explore.run(POINT, out, overwrite=True)
    assert contents(tmp_path).items() >= mine.items()


def test_an_index_cannot_reach_outside_its_folder(out, tmp_path):
    plant(tmp_path, ["thesis-cuts.pdf"])
    index = json.loads((out / "index.json").read_text())
    index["panels"]["sweep"]["section"] = "../../thesis"
    (out / "index.json").write_text(json.dumps(index))
    with refused(tmp_path, "index.json is damaged"):
        explore.redraw(out)


@pytest.mark.parametrize(
    ("name", "text"), [("index.json", '{"format_version": 1, "photos": []}'), (MANIFEST, "mine")]
)
def test_another_program_s_index_or_manifest_is_refused(tmp_path, name, text):
    (tmp_path / name).write_text(text)
    with refused(tmp_path, f"{name} is"):
        explore.run(POINT, tmp_path, overwrite=True)


def test_a_kill_at_any_step_of_overwriting_leaves_one_whole_study(out, tmp_path, monkeypatch):
    """A copy of the folder, taken before a step that changes it, is what a kill would leave."""
    earlier, mine, copies = contents(out), plant(out, USERS), []

    def copying(step):
        def wrapped(*args, **kwargs):
            if not copies or contents(copies[-1]) != contents(out):
                copies.append(shutil.copytree(out, tmp_path / str(len(copies))))
            return step(*args, **kwargs)

        return wrapped

    with monkeypatch.context() as patch:
        for name in ("fsync", "replace", "unlink"):
            patch.setattr(os, name, copying(getattr(os, name)))
        explore.run(SIMULATION, out, overwrite=True)
    expected = contents(explore.run(POINT, tmp_path / "fresh").path.parent) | mine
    assert any(list(copy.rglob("pieces/.*.partial")) for copy in copies) and len(copies) > 20
    del earlier[MANIFEST]
    for number, copy in enumerate(copies):  # neighbours differ little, so they share out the ways to go on
        if number % 2 and not contents(copy).items() >= earlier.items():
            explore.redraw(copy)
        elif number % 3:
            explore.run(POINT, copy, overwrite=True)
            assert contents(copy) == expected
            continue
        else:
            explore.run(SIMULATION, copy, overwrite=True)
        assert contents(copy) == contents(out)


def full_disk_after(count, monkeypatch):
    """So many writes succeed."""
    left = iter(range(count))

    def fsync(_):
        if next(left, None) is None:
            raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", fsync)


@pytest.mark.usefixtures("unrendered")
def test_the_paper_is_replaced_only_when_all_of_it_is_finished(tmp_path, monkeypatch):
    explore.run(POINT, tmp_path / "figure2")
    before = contents(tmp_path)
    with monkeypatch.context() as patch, pytest.raises(ZeroDivisionError):
        patch.setattr("jinja2.Template.render", lambda *_, **__: 1 / 0)
        explore.paper(tmp_path, "figure2", overwrite=True)
    assert contents(tmp_path).items() >= before.items()
    explore.paper(tmp_path, "figure2", overwrite=True)
    assert "cascade_condition-theory" not in explore.redraw(tmp_path / "figure2").results


def test_overwriting_on_a_full_disk_keeps_the_study_and_resumes(out, monkeypatch):
    before = contents(out)
    with monkeypatch.context() as patch, pytest.raises(OSError, match="No space"):
        full_disk_after(8, patch)
        explore.run(POINT | SIMULATION, out, overwrite=True)
    assert contents(out).items() >= before.items()
    monkeypatch.setattr(theory, "cascade_condition", lambda *_: pytest.fail("computed twice"))
    assert explore.run(POINT | SIMULATION, out, overwrite=True).path == out / "report.html"
    assert not (out / "data/sweep-theory.nc").exists()


@pytest.mark.usefixtures("unrendered")
@pytest.mark.parametrize("steps", [2000, 3000], ids=["mending", "overwriting"])
def test_an_interrupted_search_keeps_finished_seeds(steps, tmp_path, monkeypatch, capsys):
    networkx.write_edgelist(networkx.karate_club_graph(), edges := tmp_path / "edges.txt", data=False)
    out, find_seeds = tmp_path / "out", simulate.find_seeds
    arguments = ("seeds", edges, "--theta", 0.5, "--reach", 0.9, "--samples", 2, "--out", out, "--overwrite")
    command(capsys, *arguments, "--steps", 2000)
    (out / "data/seeds-choices.nc").unlink()
    before = contents(out)
    del before[MANIFEST], before["index.json"]

    def interrupted(*args, **kwargs):
        return find_seeds(*args, **kwargs | {"progress": lambda *_: signal.raise_signal(signal.SIGINT)})

    with monkeypatch.context() as patch:
        patch.setattr(simulate, "find_seeds", interrupted)
        found = command(capsys, *arguments, "--steps", steps, status=130)
    assert contents(out).items() >= before.items() and Path(found["file"]) != out / "seeds.txt"
    assert Path(found["file"]).read_text().split() == found["seeds"]
    command(capsys, *arguments, "--steps", steps)
    assert not Path(found["file"]).exists()


def cut(folder, *names):
    for name in names:
        os.truncate(folder / name, (folder / name).stat().st_size // 2)


DRAWN = ["data/sweep-theory.csv", "report.html", "figures/sweep-cuts.png", "figures/sweep-cuts.pdf"]


@pytest.mark.parametrize(
    ("again", "names"),
    [(explore.redraw, DRAWN), (lambda out: explore.run(SWEEP, out), [*DRAWN, "data/sweep-theory.nc"])],
    ids=["redraw", "run"],
)
def test_files_that_were_cut_short_are_mended(out, again, names):
    before = contents(out)
    cut(out, *names, "figures/captions.txt")
    again(out)
    assert contents(out) == before


@pytest.mark.parametrize("names", [DRAWN, ["data/sweep-theory.nc"], ["index.json"]], ids=str)
def test_files_that_were_cut_short_are_overwritten(out, names, tmp_path):
    cut(out, *names)
    explore.run(POINT, out, overwrite=True)
    assert contents(out) == contents(explore.run(POINT, tmp_path / "fresh").path.parent)


def zero_the_middle(path):
    content = path.read_bytes()
    path.write_bytes(content[:1000] + bytes(len(content) - 2000) + content[-1000:])


def halve_the_sizes(path):
    result = explore.load(path)
    explore.save(result.assign(total=result.total / 2), path)


@pytest.mark.parametrize("change", [zero_the_middle, halve_the_sizes])
def test_a_changed_result_is_kept_and_not_reported(out, change, tmp_path):
    before = contents(out)
    change(result := out / "data/sweep-theory.nc")
    (out / "data/sweep-theory.csv").unlink()  # or it would be written from the changed numbers
    for again in explore.redraw, partial(explore.run, SWEEP), partial(explore.run, SWEEP, overwrite=True):
        with refused(out, "sweep-theory.nc"):
            again(out)
    result.rename(tmp_path / "mine.nc")
    explore.run(SWEEP, out)
    assert contents(out) == before


@posix
def test_a_result_behind_a_link_is_redrawn(out, tmp_path):
    """Tools that version large files put a link in the place of each."""
    result = out / "data/sweep-theory.nc"
    result.symlink_to(result.rename(tmp_path / "annexed"))
    assert explore.redraw(out).results["sweep-theory"].equals(explore.load(result))


def test_a_result_that_is_damaged_inside_is_refused_by_name(out):
    zero_the_middle(result := out / "data/sweep-theory.nc")
    with pytest.raises(InputError, match=result.name):
        explore.load(result)


def test_redrawing_a_cut_result_says_what_to_run(out):
    cut(out, "data/sweep-theory.nc")
    with refused(out, "sweep-theory.nc.*modcascade run"):
        explore.redraw(out)


@pytest.mark.usefixtures("unrendered")
def test_mending_keeps_a_file_that_was_shortened_and_edited(out):
    cut(out, "data/sweep-theory.nc", "data/sweep-theory.csv", "report.html")
    mine = {name: edit(out / name) for name in ("data/sweep-theory.csv", "report.html")}
    with pytest.warns(UserWarning, match="sweep-theory.csv"), pytest.raises(InputError, match="report.html"):
        explore.run(SWEEP, out)
    assert contents(out).items() >= mine.items() and explore.load(out / "data/sweep-theory.nc")


@posix
def test_replaced_files_keep_their_permissions(tmp_path):
    explore.run(SIMULATION, tmp_path)
    modes = {path: 0o750 if path.is_dir() else 0o640 for path in tmp_path.rglob("*")}
    for path, mode in modes.items():
        path.chmod(mode)
    cut(tmp_path, "data/sweep-simulation.csv")
    for study in (SIMULATION, SIMULATION | {"simulation": {"nodes": 60, "samples": 2}}):
        explore.run(study, tmp_path, overwrite=True)
        assert {path: path.stat().st_mode & 0o777 for path in modes} == modes


def test_results_of_another_version_of_a_library_are_not_resumed(tmp_path, monkeypatch):
    recorded = json.loads(explore.run(POINT, tmp_path).results["cascade_condition-theory"].attrs["versions"])
    assert recorded.keys() >= {"networkx", "pandas", "python-flint", "jaxlib", "llvmlite", "python-calamine"}
    monkeypatch.setattr(networkx, "__version__", "99.0")
    with refused(tmp_path, f"networkx {recorded['networkx']}.*99.0"):
        explore.run(POINT, tmp_path)


def test_a_folder_of_the_first_release_opens_whole(old):
    before = contents(old)
    shutil.rmtree(old / "figures")
    report = explore.redraw(old)
    assert {f"data/{name}.nc" for name in report.results} == {n for n in before if n.endswith(".nc")}
    assert set(contents(old)) >= set(before)
    assert all(contents(old)[name] == before[name] for name in before if name.startswith("data/"))
    for words in ("jumps at μ = 0.202387", "Folds: 1", "edge of the global region", "0.199193", "6 nodes"):
        assert any(words in finding for finding in report.findings), words


def test_overwriting_the_first_release_removes_only_what_it_named(old, tmp_path):
    inputs = {name: contents(old)[name] for name in ("study.toml", "edges.csv", "modules.csv")}
    # That release has these names, but not for these results.
    mine = plant(
        old, [*USERS, "figures/sweep-theory.png", "figures/mu_c-bound.pdf", "data/sweep.2-theory.nc"]
    )
    plant(old, [f"pieces/{'a' * 32}.npy", f"data/.{'b' * 32}.partial"])
    explore.run(POINT, old, overwrite=True)
    next(old.glob("first-release-*.zip")).unlink()
    assert contents(old) == contents(explore.run(POINT, tmp_path / "fresh").path.parent) | inputs | mine


def test_a_fitted_model_that_was_edited_is_the_user_s(old, no_computing):
    (old / "model.toml").write_text((old / "model.toml").read_text().replace("theta = 0.4", "theta = 0.3"))
    with refused(old, "would replace .*model.toml"):
        explore.run(old / "study.toml", old, overwrite=True)


def test_a_result_that_became_an_input_is_kept(old, no_computing):
    network = {"edges": old / "edges.csv", "modules": old / "data/network-nodes.csv", "attribute": "module"}
    with refused(old, "would replace .*network-nodes.csv"):
        explore.run({"network": network | {"theta": 0.3, "seed_module": "a"}}, old, overwrite=True)


def test_a_fitted_model_outlives_a_command_that_reads_it(old, capsys):
    span = ("--vary", "coupling", "--between", 0.1, 0.2)
    command(capsys, "bifurcate", old / "model.toml", *span, "--out", old, "--overwrite")
    assert (old / "model.toml").exists() and not (old / "data/network-nodes.nc").exists()


@pytest.mark.usefixtures("unrendered")
def test_the_paper_keeps_the_user_s_report_and_study(tmp_path):
    explore.paper(tmp_path, "figure2")
    mine = plant(tmp_path, ["figure2/data/mine.csv", "figure2/study.toml"])
    index = tmp_path / "figure2/index.json"
    entries = json.loads(index.read_text()) | {"fingerprint": "of another version"}
    # As the first release left it:
    del entries["has_manifest"], entries["finished"]
    index.write_text(json.dumps(entries))
    report = tmp_path / "report.html"
    report.write_bytes(report.read_bytes().replace(b'<meta name="generator" content="modcascade">', b""))
    for manifest in tmp_path.rglob(MANIFEST):
        manifest.unlink()
    explore.paper(tmp_path, "figure2", overwrite=True)
    assert contents(tmp_path).items() >= mine.items()
    edit(tmp_path / "report.html")
    with refused(tmp_path, "would replace .*report.html"):
        explore.paper(tmp_path, "figure2")


def test_a_folder_that_lost_its_manifest_is_the_user_s(out):
    mine = edit(out / "data/sweep-theory.csv")
    for name in (MANIFEST, "report.html"):
        (out / name).unlink()
    with pytest.warns(UserWarning, match="has lost its modcascade-manifest"):
        explore.run(POINT, out, overwrite=True)
    assert (out / "data/sweep-theory.csv").read_bytes() == mine


def test_the_paper_s_folder_is_not_redrawn_and_its_unlisted_report_is_kept(tmp_path):
    explore.paper(tmp_path, "figure2")
    with refused(tmp_path, "subfolders, such as .*figure2"):
        explore.redraw(tmp_path)
    (tmp_path / MANIFEST).unlink()
    with pytest.warns(UserWarning, match="has lost"), refused(tmp_path, "would replace .*report.html"):
        explore.paper(tmp_path, "figure2")


@pytest.mark.usefixtures("unrendered")
def test_the_first_release_is_redrawn_with_its_edits_kept_and_not_resumed(old):
    with refused(old, "cannot be resumed.*modcascade redraw"):
        explore.run(old / "study.toml", old)
    edited = edit(old / "report.html")
    with pytest.warns(UserWarning, match="first-release-.*zip"):
        explore.redraw(old)
    assert zipfile.Path(next(old.glob("first-release-*.zip")), "report.html").read_bytes() == edited
    (old / MANIFEST).unlink()
    with pytest.warns(UserWarning, match="has lost"), refused(old, "would replace .*report.html"):
        explore.redraw(old)


@pytest.mark.filterwarnings("error::modcascade.model.InputWarning")
def test_redrawing_an_unfinished_run_draws_a_note(tmp_path, monkeypatch):
    with monkeypatch.context() as patch, pytest.raises(ZeroDivisionError):
        patch.setattr(simulate, "sweep", lambda *_, **__: 1 / 0)
        explore.run(POINT | SIMULATION, tmp_path)
    with pytest.warns(UserWarning, match="did not finish"):
        explore.redraw(tmp_path)
    explore.run(POINT | SIMULATION, tmp_path)
    explore.redraw(tmp_path)


def test_a_lock_file_with_content_is_the_user_s(tmp_path):
    mine = plant(tmp_path, [".modcascade.lock"])
    explore.run(POINT, tmp_path)
    assert contents(tmp_path).items() >= mine.items()


def test_the_paper_keeps_a_study_s_report(out):
    explore.run(POINT, out / "figure3")
    with refused(out, "another report.html"):
        explore.paper(out, "figure2")


@contextmanager
def under_way(folder, monkeypatch):
    """A run on another thread, which waits in its first piece."""
    started, go_on, networks = threading.Event(), threading.Event(), _ensemble.networks
    monkeypatch.setattr(
        _ensemble, "networks", lambda *args: (started.set(), go_on.wait(), networks(*args))[2]
    )
    with ThreadPoolExecutor() as pool:
        run = pool.submit(explore.run, SIMULATION, folder, overwrite=True)
        run.add_done_callback(lambda _: started.set())
        try:
            started.wait()
            yield
        finally:
            go_on.set()
        run.result()


@pytest.mark.parametrize(
    "second",
    [
        lambda out: explore.run(POINT, out, overwrite=True),
        explore.redraw,
        lambda out: explore.paper(out, "figure2"),
        lambda out: explore.paper(out.parent, "figure2", overwrite=True),
    ],
    ids=["run", "redraw", "paper", "paper-above"],
)
def test_a_folder_in_use_is_refused(out, second, monkeypatch):
    folder = out.rename(out.with_name("figure2"))
    with under_way(folder, monkeypatch), refused(folder.parent, "another run is using it"):
        second(folder)
    assert not list(folder.parent.rglob(".*"))


def test_the_lock_holds_between_processes_and_ends_with_a_kill(tmp_path, capsys):
    (study := tmp_path / "study.toml").write_text(
        (EXAMPLES / "model.toml").read_text() + "[cascade_condition]"
    )
    script = """
import sys
from modcascade import explore, theory
theory.cascade_condition = lambda *_: (print("computing", flush=True), input())
explore.run(*sys.argv[1:])
"""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", script, study, tmp_path / "out"], **pipes) as first:
        try:
            assert first.stdout.readline()
            assert "another run" in command(capsys, "run", study, "--out", tmp_path / "out", status=2)
        finally:
            first.kill()
    command(capsys, "run", study, "--out", tmp_path / "out")
    assert not list(tmp_path.rglob(".*"))


@posix
def test_a_file_system_without_locks_draws_a_warning(tmp_path, monkeypatch):
    def flock(*_):
        raise OSError(errno.ENOLCK, "No locks available")

    monkeypatch.setattr("fcntl.flock", flock)
    with pytest.warns(UserWarning, match="cannot be locked"):
        assert explore.run(POINT, tmp_path).path.exists()


def test_a_run_that_fails_at_once_leaves_no_folder(tmp_path):
    with pytest.raises(InputError, match="too few"):
        explore.run(SIMULATION | {"simulation": {"nodes": 3}}, tmp_path / "new/out")
    assert not list(tmp_path.iterdir())


def test_searches_leave_nothing_in_the_working_directory(tmp_path):
    script = """
import os, hypothesis
from hypothesis import strategies as st
from modcascade import verify
models = st.tuples(st.characters(categories=["Lu"]), verify.models([1])).map(lambda pair: pair[1])
verify.conjecture(lambda system: True, models, cases=5, rng=0)
assert os.listdir() == [], os.listdir()
home = hypothesis.configuration.storage_directory()  # where the user's own tests keep their examples
assert str(getattr(home, "path", home)) == os.path.abspath(".hypothesis"), home
"""
    subprocess.run([sys.executable, "-c", script], cwd=tmp_path, check=True)


def test_a_model_file_that_is_not_unicode_is_refused(tmp_path):
    (tmp_path / "model.toml").write_bytes(b"# caf\xe9\n" + (EXAMPLES / "model.toml").read_bytes())
    with pytest.raises(InputError, match="model.toml, line 1: .*UTF-8"):
        explore.load_model(tmp_path / "model.toml")


def test_a_mended_result_keeps_its_place(tmp_path):
    study = {"model": POISSON, "sweep": [{"over": {}, "by": "theory"}] * 2}
    whole = contents(explore.run(study, tmp_path).path.parent)
    (tmp_path / "data/sweep0-theory.nc").write_bytes(whole["data/sweep0-theory.nc"][:1000])
    explore.run(study, tmp_path)
    assert contents(tmp_path)["index.json"] == whole["index.json"]
