"""Widths, fonts, formats, letters and captions, read back from the files."""

import re
import xml.etree.ElementTree as ElementTree

import matplotlib
import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.colors import to_hex
from modcascade import explore, simulate, theory
from modcascade.model import InputError
from PIL import Image
from support import POISSON, command

POINTS_PER_CM = 72 / 2.54
STUDY = {
    "model": POISSON,
    "simulation": {"nodes": 150, "samples": 3, "rng": 41},
    "evolve": {"until": 5, "each": {"rho0": [0.1, 0.2, 0.3]}},
}
COURSES = "figures/evolve-courses"


def pdf_width(path):
    return float(re.search(rb"/MediaBox \[ 0 0 ([\d.]+)", path.read_bytes())[1]) / POINTS_PER_CM


def svg_texts(path):
    """The size of each text, in points."""
    texts = ElementTree.parse(path).iter("{http://www.w3.org/2000/svg}text")
    return {text.text: float(re.search(r"([\d.]+)px", text.get("style"))[1]) for text in texts}


def forbid_computing(monkeypatch):
    for folder in (theory, simulate):
        monkeypatch.setattr(folder, "evolve", lambda *_, **__: pytest.fail("computed again"))


def test_a_study_sets_the_width_the_font_and_the_formats(tmp_path):
    figures = {"width": "one-column", "font_size": 7, "formats": ["pdf", "SVG", ".png"]}
    report = explore.run(STUDY | {"figures": figures}, tmp_path).path.read_text("utf-8")
    assert pdf_width(tmp_path / f"{COURSES}.pdf") == pytest.approx(8.6, abs=0.01)
    with Image.open(tmp_path / f"{COURSES}.png") as image:
        assert image.width / image.info["dpi"][0] * 2.54 == pytest.approx(8.6, abs=0.01)
        caption = image.info["Description"]
    sizes = svg_texts(tmp_path / f"{COURSES}.svg")
    assert sizes["(a)"] == sizes["(c)"] == max(sizes.values()) == 7 and "(d)" not in sizes
    assert all(words in caption for words in ("z = 20", "θ = 0.4", "μ = 0.24", "150 nodes", "Random seed 41"))
    assert caption in (tmp_path / "figures/captions.txt").read_text("utf-8") and caption in report


def test_they_change_without_computing_again(tmp_path, monkeypatch, capsys):
    explore.run(STUDY | {"figures": {"formats": "pdf"}}, tmp_path)
    data = {path: path.read_bytes() for path in (tmp_path / "data").iterdir()}
    forbid_computing(monkeypatch)
    explore.run(STUDY | {"figures": {"formats": "pdf", "width": 12}}, tmp_path)
    assert pdf_width(tmp_path / f"{COURSES}.pdf") == pytest.approx(12, abs=0.01)
    command(capsys, "redraw", tmp_path, "--width", "two-column")
    assert pdf_width(tmp_path / f"{COURSES}.pdf") == pytest.approx(17.8, abs=0.01)
    assert data == {path: path.read_bytes() for path in (tmp_path / "data").iterdir()}
    assert {path.suffix for path in (tmp_path / "figures").iterdir()} == {".pdf", ".txt"}


@pytest.mark.parametrize(
    ("figures", "message"),
    [
        ({"width": "wide"}, "one-column, two-column, or a number"),
        ({"width": 3.4}, "centimetres from 6"),
        ({"font_size": 40}, "font_size"),
        ({"formats": ["eps"]}, "'eps', which is not a format"),
        ({"width": 6, "font_size": 14}, "no room for the axes in 6 cm; the most is 8"),
        ({"formats": []}, "is empty"),
    ],
)
def test_bad_settings_are_refused_before_any_work(tmp_path, figures, message):
    with pytest.raises(InputError, match=message):
        explore.run(STUDY | {"figures": figures}, tmp_path / "out")
    assert not list(tmp_path.iterdir())


def test_a_sweep_by_module_has_one_chance_and_a_true_size(tmp_path):
    sweep = {"over": {"mu": [0.1, 0.2]}, "by": "simulation", "show_modules": [0, 1]}
    study = {"model": POISSON.vary(sizes=[1, 2]), "simulation": STUDY["simulation"], "sweep": sweep}
    explore.run(study | {"figures": {"formats": "svg"}}, tmp_path)
    assert "module 1" in svg_texts(tmp_path / "figures/sweep-cuts.svg")
    assert "module 1" not in svg_texts(tmp_path / "figures/sweep-global.svg")
    assert "150 nodes per module on average" in (tmp_path / "figures/captions.txt").read_text("utf-8")


@pytest.fixture
def closing():
    yield
    pyplot.close("all")


@pytest.mark.parametrize("own_style", [True, False])
def test_the_users_style_is_followed_only_when_asked_for(own_style, closing):
    style = {"font.size": 17, "axes.prop_cycle": "cycler(color=['#123456'])", "figure.figsize": (7, 2)}
    with matplotlib.rc_context(style):
        before = dict(dict.items(matplotlib.rcParams))
        ax = explore.plot(theory.evolve(POISSON, 5), own_style=own_style)
        assert dict(dict.items(matplotlib.rcParams)) == before
    found = ax.xaxis.label.get_size(), to_hex(ax.lines[0].get_color()), ax.figure.get_figwidth()
    assert [mine == theirs for mine, theirs in zip(found, (17, "#123456", 7))] == [own_style] * 3


def test_nothing_is_told_apart_by_hue_alone(closing):
    lines = explore.plot(theory.evolve(POISSON.vary(modules=3), 5)).lines
    assert len({(line._unscaled_dash_pattern.__repr__(), line.get_marker()) for line in lines}) == 3
    values = np.linspace(0, 0.5, 21)
    (mesh,) = explore.plot(theory.sweep(POISSON, {"mu": values, "rho0": values})).collections
    grey = mesh.cmap(np.linspace(0, 1, 16))[:, :3] @ [0.3, 0.59, 0.11]
    assert (np.diff(grey) > 0).all()


def test_a_cascade_is_drawn_on_its_network(closing):
    network = simulate.sample(POISSON, 60, rng=1)
    ax = explore.plot(simulate.cascade(network, POISSON.response, POISSON.seeding, rng=1))
    edges, *nodes = ax.collections
    assert len(edges.get_segments()) == network.edges
    assert sum(len(points.get_offsets()) for points in nodes) == network.nodes
    large = simulate.sample(POISSON, 3000, rng=1)
    with pytest.raises(InputError, match="up to 5,000 nodes"):
        explore.plot(simulate.cascade(large, POISSON.response, POISSON.seeding, rng=1))


def test_a_chance_near_zero_is_drawn_on_its_whole_scale(closing):
    unlikely = theory.sweep(POISSON, {"mu": [0.05, 0.1]}, nodes=5000)
    assert unlikely.global_share.max() < 1e-6
    low, high = explore.plot(unlikely, y="global_share").get_ylim()
    assert low <= 0 and high >= 1
