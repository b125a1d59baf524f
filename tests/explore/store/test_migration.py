"""A folder of format version 1 keeps the laws and the sampler that it was made with."""

import json
import tarfile

import pytest
import xarray
from modcascade import explore, simulate, theory
from modcascade.model import InputError, Model
from support import ROOT


@pytest.fixture(scope="module")
def old(tmp_path_factory):
    folder = tmp_path_factory.mktemp("old")
    with tarfile.open(ROOT / "tests/explore/store/release-7dedbf4.tar.xz") as archive:  # never regenerate it
        archive.extractall(folder, filter="data")
    return folder


def model_of(result):
    return Model(**json.loads(result.attrs["model"]))


def test_every_value_is_kept(old):
    for path in old.glob("data/*.nc"):
        stored, loaded = xarray.load_dataset(path), explore.load(path)
        assert list(stored.data_vars) == list(loaded.data_vars)
        assert all(
            stored[name].values.tobytes() == loaded[name].values.tobytes()
            for name in stored
            if stored[name].dtype != object
        )


@pytest.mark.parametrize("name", ["sweep0", "sweep1", "sweep2"])
def test_the_model_and_the_axes_give_the_stored_numbers_again(old, name):
    stored = explore.load(old / f"data/{name}-theory.nc")
    over = {axis: stored[axis].values.tolist() for axis in stored.total.dims}
    assert theory.sweep(model_of(stored), over).total.values == pytest.approx(stored.total.values, abs=1e-12)


def test_the_mean_before_the_cut_has_its_own_name(old, tmp_path):
    branches, swept, slopes = (
        explore.load(old / f"data/{name}-theory.nc") for name in ("bifurcate", "sweep3", "sensitivity")
    )
    assert model_of(branches).degrees[0].mean_degree == pytest.approx(4.60, abs=0.005)
    assert (
        branches.attrs["vary"] == slopes.parameter[0] == "uncut_mean"
        and "uncut_mean=8" in swept.degrees[0].item()
    )
    explore.save(branches, tmp_path / "again.nc")
    assert model_of(explore.load(tmp_path / "again.nc")) == model_of(branches)


def test_a_simulation_can_be_repeated(old):
    stored = explore.load(old / "data/sweep0-simulation.nc")
    over = {axis: stored[axis].values.tolist() for axis in stored.total.dims}
    settings = {key: stored.attrs[key] for key in ("nodes", "samples", "repeats")}
    again = simulate.sweep(model_of(stored), over, rng=int(stored.attrs["rng"]), **settings)
    assert (again.sample_total == stored.sample_total).all()


def test_it_is_redrawn_and_its_data_stay_as_they_are(old):
    before = {path: path.read_bytes() for path in old.glob("data/*")}
    report = explore.redraw(old)
    assert len(report.results) == len(list(old.glob("data/*.nc")))
    assert all(path.read_bytes() == content for path, content in before.items())


@pytest.mark.parametrize(
    "tables",
    [
        "[full.swep]",
        "[full]\nsimulation.sampels = 9",
        '[cascade_condition]\nover = { "response[0].theta" = [0.2], theta = [0.3] }',
    ],
)
@pytest.mark.filterwarnings("ignore:.*no checksums")
def test_a_folder_opens_though_its_study_file_is_now_refused(tmp_path, unrendered, tables):
    with tarfile.open(ROOT / "tests/explore/store/release-0.1.0.tar.xz") as archive:
        archive.extractall(tmp_path, filter="data")
    stored = {path.stem: explore.load(path) for path in tmp_path.glob("data/*.nc")}
    (tmp_path / "study.toml").write_text(f"{(tmp_path / 'model.toml').read_text()}\n{tables}")
    with pytest.raises(InputError, match="did you mean|same parameter"):
        explore.run(tmp_path / "study.toml", tmp_path)
    results = explore.redraw(tmp_path).results
    assert stored and results.keys() == stored.keys()
    assert all(explore.load(tmp_path / f"data/{name}.nc").identical(stored[name]) for name in stored)
