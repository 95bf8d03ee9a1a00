import pytest

import pyuima_robust as pr


@pytest.fixture
def read(tmp_path):
    def from_content(content, *arguments, **options):
        (tmp_path / "data").write_bytes(content.encode() if isinstance(content, str) else content)
        return pr.read_data(tmp_path / "data", *arguments, **options)

    return from_content


@pytest.fixture(scope="module")
def scratch(tmp_path_factory):
    """A file for property tests, whose many examples cannot each have their own ``tmp_path``."""
    return tmp_path_factory.mktemp("fuzz") / "data"
