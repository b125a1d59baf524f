"""The list of parameters at the end of a command's help."""

import shutil
import textwrap

from ...model import Parameter
from ...model.internal import kinds


def parameter_help() -> str:
    """Each parameter of the built-in parts, as they declare it, with the kinds that have it."""
    owners: dict[tuple[str, Parameter], list[str]] = {}
    for name, kind in kinds().items():
        for field, parameter in kind.declared.items() if not kind.is_user_defined else ():
            owners.setdefault((field, parameter), []).append(name)
    margin = 4 + max(len(field) for field, _ in owners)
    width = max(shutil.get_terminal_size().columns - 2, 2 * margin)
    lines = [
        textwrap.fill(
            f"{parameter} [{', '.join(names)}]",
            width,
            initial_indent=f"  {field}".ljust(margin),
            subsequent_indent=" " * margin,
            break_on_hyphens=False,
        )
        for (field, parameter), names in sorted(owners.items(), key=lambda item: item[0][0])
    ]
    return "\n".join(["parameters (NAME), and the kinds of part that have them:", *lines, ""])
