"""The paper's studies, and what our results say of its claims."""

from pathlib import Path


def shipped_studies() -> dict[str, Path]:
    """The study files of the paper's figures, by name. Listing them imports nothing heavy."""
    return {path.stem: path for path in sorted(Path(__file__).with_name("studies").glob("*.toml"))}
