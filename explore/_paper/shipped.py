"""The study files that come with the package. Nothing heavy is imported, so that listing them is quick."""

from pathlib import Path


def shipped_studies() -> dict[str, Path]:
    """The study files of the paper's figures, by name."""
    return {path.stem: path for path in sorted(Path(__file__).with_name("studies").glob("*.toml"))}
