import pytest

from tests.formats.reading import read


@pytest.fixture(scope="session")
def parse(tmp_path_factory):
    """Read text or bytes as a file of some name."""
    directory = tmp_path_factory.mktemp("parse")

    def parse(content, name="in.txt", **options):
        path = directory / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read(path, **options)

    return parse
