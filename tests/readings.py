"""A user who answers the reader's questions with the flags that they offer."""

import re
import shlex

from modcascade.model import InputError
from modcascade.simulate import read_network


def offered(message):
    """The arguments of each reading in a message."""
    for line in re.findall(r"(?m)^    (--.*?)   ", str(message)):
        flags = {}
        for word in shlex.split(line):
            if word.startswith("--"):
                flags[word[2:]] = values = []
            else:
                values.append(word)
        yield {
            name.removeprefix("no-"): values
            if name in ("columns", "skip")
            else [*values, name[:3] != "no-"][0]
            for name, values in flags.items()
        }


def answers(*files, **options):
    """Every network that the offered flags lead to."""
    try:
        yield read_network(*files, detect=False, **options)
    except InputError as error:
        for more in offered(error):
            if any(options.get(name) is None for name in more):
                yield from answers(*files, **(options | more))
