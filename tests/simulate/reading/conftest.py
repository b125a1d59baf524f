import pytest
from modcascade import simulate


@pytest.fixture
def write(tmp_path):
    def write(name, content):
        """The name may go on into the file, as in a.zip/edges.csv."""
        file = tmp_path / name.partition("/")[0]
        file.write_bytes(content if isinstance(content, bytes) else content.encode())
        return tmp_path / name

    return write


@pytest.fixture
def read(write):
    def read(content, name="edges.txt", modules=None, **options):
        modules = modules and write("modules.txt", modules)
        return simulate.read_network(write(name, content), modules, **{"detect": False, **options})

    return read
