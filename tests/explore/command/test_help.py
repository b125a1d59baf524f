import subprocess
import sys

import modcascade
import pytest
from modcascade.explore._command.cli import main
from support import MIXTURE


def printed(capsys, *arguments):
    with pytest.raises(SystemExit) as stop:
        main(arguments)
    assert stop.value.code == 0
    return " ".join(capsys.readouterr().out.split())


def test_version(capsys):
    assert printed(capsys, "--version") == f"modcascade {modcascade.__version__}"


@pytest.mark.parametrize(
    "name", ["solve", "critical", "simulate", "bifurcate", "evolve", "target", "verify", "certify"]
)
def test_a_command_that_takes_parameters_lists_them(capsys, name):
    text = printed(capsys, name, "--help")
    assert all(
        f"{key} {MIXTURE.part(MIXTURE.locate(key)[0]).declared[key]}" in text for key in MIXTURE.parameters
    )
    assert "stepwise [fractional]" in text and "smooth [gaussian]" in text


@pytest.mark.parametrize("arguments", [["--help"], ["--version"], ["run", "--help"]])
def test_other_help_imports_nothing_heavy(arguments):
    script = """
import sys
from modcascade.explore._command.cli import main
try:
    main()
finally:
    assert not {"numpy", "pydantic"} & sys.modules.keys()
"""
    subprocess.run([sys.executable, "-c", script, *arguments], check=True, capture_output=True)
