"""Build the wheel, and run it outside the checkout in an environment that borrows only our dependencies."""

import json
import shutil
import subprocess
import sys
import sysconfig
import tempfile
import venv
import zipfile
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
FOLDERS = ("model", "theory", "simulate", "verify", "explore")


def run(*command: object) -> str:
    return subprocess.run(
        list(map(str, command)), check=True, cwd=folder, stdout=subprocess.PIPE, text=True
    ).stdout


def check_contents(wheel: Path, source: Path) -> None:
    """The wheel holds the five folders whole, and nothing else: no test and no page of the manual."""
    files = list(source.glob("*.py"))
    files += [file for name in FOLDERS for file in (source / name).rglob("*")]
    expected = {f"modcascade/{file.relative_to(source).as_posix()}" for file in files if file.is_file()}
    with zipfile.ZipFile(wheel) as archive:
        found = {name for name in archive.namelist() if ".dist-info/" not in name}
    assert not expected - found, f"list these in pyproject.toml: {sorted(expected - found)}"
    assert not found - expected, f"these do not belong in the wheel: {sorted(found - expected)}"


with tempfile.TemporaryDirectory() as name:
    folder = Path(name)
    shutil.copytree(
        ROOT,
        folder / "source",
        ignore=shutil.ignore_patterns(".*", "build", "out", "*.egg-info", "__pycache__"),
    )
    run(sys.executable, "-m", "pip", "wheel", "--quiet", "--no-deps", "./source")
    (wheel,) = folder.glob("*.whl")
    check_contents(wheel, folder / "source")
    venv.create(folder / "env")
    scripts = folder / "env" / Path(sys.executable).parent.name
    run(
        sys.executable,
        "-m",
        "pip",
        "--python",
        folder / "env",
        "install",
        "--quiet",
        "--no-deps",
        wheel,
    )
    site = run(scripts / "python", "-c", "import sysconfig; print(sysconfig.get_path('purelib'))").strip()
    Path(site, "dependencies.pth").write_text(sysconfig.get_path("purelib"))

    found = run(scripts / "python", "-c", "from modcascade import verify; print(verify.__file__)").strip()
    assert Path(found).is_relative_to(site) and Path(found).with_name("py.typed").exists(), found
    version = run(scripts / "python", "-c", "import modcascade; print(modcascade.__version__)").strip()
    assert wheel.name.startswith(f"modcascade-{version}-"), (wheel.name, version)
    assert run(scripts / "modcascade", "--version") == f"modcascade {version}\n"
    report = json.loads(run(scripts / "modcascade", "paper", "figure2", "--out", "out", "--json"))
    assert "reproduced, 1" in report["findings"][0] and (folder / report["report"]).exists(), report
    run(scripts / "modcascade", "init", "model.toml")
    assert "is_global" in json.loads(run(scripts / "modcascade", "solve", "model.toml", "--json"))
    print("The wheel works.")
