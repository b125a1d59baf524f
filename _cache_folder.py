"""Where compiled code is kept from one process to the next."""

import os
import platform
from pathlib import Path

__all__ = ["cache_folder"]


def cache_folder() -> Path | None:
    """In the user's own, if it can be written to. It is safe to delete."""
    try:
        home = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA") or Path.home() / ".cache"
        folder = Path(home, "modcascade", platform.node())  # machines that share a home may differ
        folder.mkdir(parents=True, exist_ok=True)
    except (OSError, RuntimeError):
        return None
    return folder if os.access(folder, os.W_OK) else None
