"""How a parser reports a fault. Its caller adds the file's name."""

from ....model import InputError


class LineError(InputError):
    """A fault whose line is known."""

    def __init__(self, line: int, cause: str) -> None:
        super().__init__(f"line {line}: {cause}")
