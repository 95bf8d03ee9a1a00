import pytest

import pyuima_robust as pr


@pytest.fixture
def read(tmp_path):
    def from_content(content, *arguments, **options):
        (tmp_path / "data").write_bytes(content.encode() if isinstance(content, str) else content)
        return pr.read_data(tmp_path / "data", *arguments, **options)

    return from_content
