import pytest
from matplotlib.figure import Figure


@pytest.fixture
def unrendered(monkeypatch):
    """Figures are built and their files written, but not rendered. For tests that never look at them."""
    monkeypatch.setattr(Figure, "savefig", lambda _, file, **__: file.write(b"a figure"))
    monkeypatch.setattr("modcascade.explore._plots.files._fix_layout", lambda *_: None)
