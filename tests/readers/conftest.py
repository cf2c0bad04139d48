import pytest

from actorgraph.readers.formats import decoding


@pytest.fixture
def saved(tmp_path):
    def save(content, name="data.csv"):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save


@pytest.fixture
def small_blocks(monkeypatch):
    """Blocks end every 4 KiB, so that a modest file has rows and characters cut in two."""
    monkeypatch.setattr(decoding, "BLOCK_BYTES", 4099)
