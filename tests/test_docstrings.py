"""Every public function and class has a NumPy-style docstring. `test_package.py` runs the examples."""

import inspect
import re

import pytest
from modcascade import explore, model, simulate, theory, verify
from pydantic import BaseModel

PUBLIC = {
    f"{folder.__name__.partition('.')[2]}.{name}": getattr(folder, name)
    for folder in (model, theory, simulate, verify, explore)
    for name in folder.__all__
}
public = pytest.mark.parametrize("name", PUBLIC)


def sections(item):
    """The text under each heading, and the summary under "". A class's docstring must be its own."""
    summary, *rest = re.split(r"(?m)^(\w[\w ]*)\n-{3,}$", inspect.cleandoc(item.__doc__ or ""))
    return {"": summary, **dict(zip(rest[::2], rest[1::2]))}


def entries(section):
    """The names that a section describes, from lines such as "m, k : array" and "**options"."""
    heads = re.findall(r"(?m)^(\S.*?)(?: :.*)?$", section)
    return {name.strip("\\* ") for head in heads for name in head.split(",")}


def arguments(item):
    if inspect.isclass(item) and issubclass(item, BaseModel):
        return set(item.model_fields)
    if inspect.isclass(item) and issubclass(item, BaseException) and not inspect.isfunction(item.__init__):
        return set()
    return {name for name in inspect.signature(item).parameters if not name.startswith("_")}


@public
def test_it_has_a_summary_and_an_example(name):
    found = sections(PUBLIC[name])
    assert found[""].strip() and ">>>" in found.get("Examples", "")


@public
def test_it_describes_each_parameter(name):
    item, found = PUBLIC[name], sections(PUBLIC[name])
    described = entries(found.get("Parameters", "")) | entries(found.get("Other Parameters", ""))
    assert described <= arguments(item), "these are not in the signature"
    if inspect.isclass(item):  # a record is read, and not made, by the user
        described |= entries(found.get("Attributes", ""))
    assert arguments(item) <= described


@pytest.mark.parametrize("name", [name for name, item in PUBLIC.items() if not inspect.isclass(item)])
def test_a_function_says_what_it_returns(name):
    assert sections(PUBLIC[name]).get("Returns", "").strip()
