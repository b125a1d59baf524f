import re
import tomllib

import pytest
from modcascade import explore, theory
from modcascade.explore._examples.init import examples
from modcascade.explore._studies.study import read_study
from modcascade.model import InputError, Model
from support import command


@pytest.fixture(autouse=True)
def in_a_new_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("example", ["model", "core-periphery", "study"])
def test_the_commands_that_it_suggests_work(capsys, example, unrendered):
    serve, *others = command(capsys, "init", "new.toml", "--example", example)["next"]
    assert serve == "modcascade serve new.toml" and others
    for line in others:
        found = command(capsys, *line.split()[1:])
        assert found.get("transitions") or found.get("findings") or found["rho"]


@pytest.mark.parametrize("example", [name for name in examples() if name.startswith(("figure", "gap"))])
def test_the_papers_studies_are_whole(example):
    assert read_study(explore.init("new.toml", example)).analyses == read_study(examples()[example]).analyses


def test_each_part_in_the_comments_can_take_the_place_of_the_one_below_it():
    text = explore.init("new.toml").read_text("utf-8")
    blocks = re.findall(r"(?m)((?:^#   \{.*\n)+)(\w+) =", text)
    assert len(blocks) == 4
    for lines, key in blocks:
        for line in lines.splitlines():
            model = Model(**tomllib.loads(text)["model"] | tomllib.loads(f"{key} = {line[1:]}"))
            assert 0 <= theory.solve(model).rho[1] <= 1


def test_it_never_replaces_anything(tmp_path, capsys):
    (tmp_path / "mine.toml").write_text("mine")
    (tmp_path / "link.toml").symlink_to("nowhere")
    (tmp_path / "folder").mkdir()
    for name in ("mine.toml", "link.toml", "folder"):
        assert name in command(capsys, "init", name, status=2)
    assert sorted(path.name for path in tmp_path.rglob("*")) == ["folder", "link.toml", "mine.toml"]
    assert (tmp_path / "mine.toml").read_text() == "mine"


def test_an_unknown_example_writes_nothing(tmp_path):
    with pytest.raises(InputError, match="'stduy' is not an example; did you mean .?study"):
        explore.init("new.toml", "stduy")
    assert not list(tmp_path.iterdir())
