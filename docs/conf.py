"""The site: the manual's Markdown, a reference made from each `__all__`, and the examples. See `make docs`.

The manual must read well without Sphinx, so what only the site needs is added here as each page is read.
"""

import importlib
import inspect
import re
from pathlib import Path

import modcascade
from docutils import nodes
from pydantic import BaseModel

DOCS = Path(__file__).parent
# By the page that shows each.
FROM_THE_TOP = {"index": "README.md", "contributing": "CONTRIBUTING.md", "changelog": "CHANGELOG.md"}
LINK_TARGET = re.compile(r"(?<=\]\()(?!\w+:|#)[^)#\s]+")
IN_THE_EXAMPLES = (
    "The examples take the names of this page and of `modcascade.model` to be imported, with the other "
    "folders, and ``model`` to be the one in the example of `~modcascade.model.Model`."
)

project = "modcascade"
release = modcascade.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "sphinxcontrib.katex"]

myst_enable_extensions = ["dollarmath"]
myst_fence_as_directive = ["math"]
myst_heading_anchors = 4

default_role = "py:obj"
add_module_names = False
toc_object_entries_show_parents = "hide"
autodoc_typehints = "none"  # annotations name private types, and the docstrings say the same in words
autodoc_inherit_docstrings = False
napoleon_google_docstring = False
napoleon_use_ivar = True
napoleon_use_rtype = False

# KaTeX's script comes with the extension, but its style sheet and fonts do not. MathML needs neither.
katex_options = "output: 'mathml',"
katex_css_path = "mathematics.css"

html_theme = "furo"
html_title = f"{project} {release}"
html_static_path = ["_static"]
html_show_copyright = False
html_copy_source = False


def with_site_links(text, folder):
    """Markdown that was written in `folder`, with its links as they are from docs/."""
    pages = {(DOCS.parent / file).resolve(): f"{page}.md" for page, file in FROM_THE_TOP.items()}

    def relocated(link):
        target = (folder / link[0]).resolve()
        if target in pages:
            return pages[target]
        from_top = target.relative_to(DOCS.parent.resolve()).as_posix()
        return from_top.removeprefix("docs/") if from_top.startswith("docs/") else f"../{from_top}"

    return LINK_TARGET.sub(relocated, text)


def listed_names(folder):
    """The words in code type in a folder's section of api.md, which says what is public."""
    section = (DOCS / "api.md").read_text("utf-8").split(f"### `{folder}`")[1].split("\n### ")[0]
    return set(re.findall(r"\w+", " ".join(re.findall("`(.*?)`", section))))


def shown_members(kind, listed):
    """A class's own public methods and properties, and those that a subclass must define."""
    return [
        name
        for name, member in vars(kind).items()
        if name in listed or getattr(member, "__isabstractmethod__", False)
        if inspect.isroutine(member) or isinstance(member, property)
        if member.__doc__ or not any(hasattr(base, name) for base in kind.__bases__)  # no bare override
    ]


def reference(folder):
    module, listed = importlib.import_module(f"modcascade.{folder}"), listed_names(folder)
    entries = [f".. automodule:: {module.__name__}", IN_THE_EXAMPLES]
    for name in sorted(module.__all__, key=str.lower):
        item = getattr(module, name)
        if not inspect.isclass(item):
            entries.append(f".. autofunction:: {name}")
            continue
        if issubclass(item, BaseModel):
            item.model_rebuild()  # it has no signature until then
        entry = f".. autoclass:: {name}"
        if members := shown_members(item, listed):
            entry += f"\n   :members: {', '.join(members)}\n   :undoc-members:"
        if public_bases(item):
            entry += "\n   :show-inheritance:"
        entries.append(entry)
    return "\n\n".join(entries)


def public_bases(kind):
    """The nearest ancestor that a user can name, if there is one."""
    for base in kind.__mro__[1:]:
        if base.__module__.startswith("modcascade."):
            folder = importlib.import_module(".".join(base.__module__.split(".")[:2]))
            if base.__name__ in folder.__all__:
                return [f":py:class:`~{folder.__name__}.{base.__name__}`"]
        elif issubclass(base, BaseException):
            return [base]
    return []


def examples():
    files = [*sorted(DOCS.glob("examples/*.py")), *sorted(DOCS.glob("examples/*.toml"))]
    languages = {".py": "python", ".toml": "toml"}
    return "\n".join(
        f"## {file.name}\n\n[Download](examples/{file.name})\n\n"
        f"```{{literalinclude}} examples/{file.name}\n:language: {languages[file.suffix]}\n```\n"
        for file in files
    )


def complete_page(app, page, source):
    if page == "index":
        others = {file.stem for file in DOCS.glob("*.md")} - {page, *source[0].splitlines()}
        source[0] = source[0].replace("\nOTHERS\n", "\n".join(["", *sorted(others), ""]))
    if page in FROM_THE_TOP:
        text = (DOCS.parent / FROM_THE_TOP[page]).read_text("utf-8")
        source[0] = f"{with_site_links(text, DOCS.parent)}\n{source[0]}"
    elif page.startswith("reference/"):
        source[0] += f"\n{reference(page.removeprefix('reference/'))}\n"
    elif page == "examples":
        source[0] += f"\n{examples()}"
    else:
        source[0] = with_site_links(source[0], DOCS)


def hide_private_bases(app, name, kind, options, bases):
    bases[:] = public_bases(kind)


def escape_less_than(app, tree):
    """The KaTeX extension copies a displayed formula into the HTML as it is, where < would open a tag."""
    for formula in tree.findall(nodes.math_block):
        formula[:] = [nodes.Text(formula.astext().replace("<", r"\lt "))]


def setup(app):
    app.connect("doctree-read", escape_less_than)
    app.connect("source-read", complete_page)
    app.connect("autodoc-process-bases", hide_private_bases)
