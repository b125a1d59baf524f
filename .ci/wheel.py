"""Build the wheel, and run it outside the checkout in an environment that borrows only our dependencies."""

import json
import shutil
import subprocess
import sys
import sysconfig
import tempfile
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent


def run(*command: object) -> str:
    return subprocess.run(
        list(map(str, command)), check=True, cwd=folder, stdout=subprocess.PIPE, text=True
    ).stdout


with tempfile.TemporaryDirectory() as name:
    folder = Path(name)
    shutil.copytree(
        ROOT, folder / "source", ignore=shutil.ignore_patterns(".*", "build", "out", "*.egg-info")
    )
    run(sys.executable, "-m", "pip", "wheel", "--quiet", "--no-deps", "./source")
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
        *folder.glob("*.whl"),
    )
    site = run(scripts / "python", "-c", "import sysconfig; print(sysconfig.get_path('purelib'))").strip()
    Path(site, "dependencies.pth").write_text(sysconfig.get_path("purelib"))

    found = run(scripts / "python", "-c", "from modcascade import verify; print(verify.__file__)").strip()
    assert Path(found).is_relative_to(site) and Path(found).with_name("py.typed").exists(), found
    report = json.loads(run(scripts / "modcascade", "paper", "figure2", "--out", "out", "--json"))
    assert "reproduced, 1" in report["findings"][0] and (folder / report["report"]).exists(), report
    print("The wheel works.")
