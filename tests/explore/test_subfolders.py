import ast

from support import ROOT

ORDER = [
    "_command",
    "_live",
    "_examples",
    "_paper",
    "_studies",
    "_analyses",
    "_workers",
    "_reports",
    "_plots",
    "_store",
]


def test_each_subfolder_imports_only_from_later_ones():
    for path in (ROOT / "explore").glob("*/*.py"):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.level == 2:
                lender = (node.module or node.names[0].name).partition(".")[0]
                assert ORDER.index(lender) > ORDER.index(path.parent.name), f"{path} imports from {lender}"
