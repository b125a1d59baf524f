"""What the tests of the reader share, such as a user who answers its questions with the flags offered."""

import re
import shlex

from modcascade.model import InputError
from modcascade.simulate import read_network

PAIRS = [(1, 2), (1, 3), (2, 3), (3, 4), (4, 5), (4, 6), (5, 6)]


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


def each(form, rows=PAIRS):
    """A line for each row. In the form, `i` counts the rows from 0, and `n` from 1."""
    return "".join(form.format(*row, i=i, n=i + 1) + "\n" for i, row in enumerate(rows))


def edges(network):
    """Without direction, and in lower case."""
    return spelt(network.to_networkx().edges)


def spelt(pairs):
    return {frozenset(str(name).lower() for name in pair) for pair in pairs}


def arcs(network):
    return sorted(network.to_networkx().edges(data="weight" if network.weighted else False))


def modules(network):
    return [network.module_names[module] for module in network.module]
