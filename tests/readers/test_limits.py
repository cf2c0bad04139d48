import gzip
import io
import tarfile
import zipfile

import pyarrow as pa
import pytest

from actorgraph.errors import InputError
from actorgraph.readers import limits
from tests.readers.reading import edges, load


@pytest.mark.parametrize("start", ["a,b,1\nc,d,", '[{"src": 1, "dst": 2},\n{"src": "'])
def test_endless_line(saved, start):
    with pytest.raises(InputError, match=r"line \d.*16 MiB"):
        load(saved(start + "x" * (17 * 2**20)), on_error="skip")


def test_long_value_within_the_limit(saved):
    note = "x" * 3_000_000
    assert edges(saved(f'src,dst,time,note\na,b,1,"{note}"\n'))[0][3] == {"note": note}


def test_long_id(saved):
    assert edges(saved(f"a,{'x' * 65_536},1\n"))[0][1] == "x" * 65_536
    with pytest.raises(InputError, match=r"line 1.*65,536 bytes") as error:
        load(saved(f"a,{'x' * 65_537},1\n"))
    assert len(str(error.value)) < 500


def test_too_many_columns(saved):
    with pytest.raises(InputError, match="10,000 columns"):
        load(saved("1," * 50_000))


@pytest.mark.parametrize("shape", ["{}", "[{}]"])
@pytest.mark.parametrize("depth", [33, 100_000])
def test_deep_nesting(saved, shape, depth):
    row = f'{{"src": 1, "dst": 2, "time": 3, "x": {"[" * depth}{"]" * depth}}}'
    with pytest.raises(InputError, match="more than 32 deep"):
        load(saved(shape.format(row)))


def test_deep_arrow_type():
    value = 1
    for _ in range(33):
        value = [value]
    with pytest.raises(InputError, match="more than 32 deep"):
        load(pa.table({"src": [1], "dst": [2], "x": [value]}), time=None)


def test_expansion(saved, monkeypatch):
    packed = saved(gzip.compress(b"1,2,3\n" * 500_000))
    assert load(packed).report.rows == 500_000
    monkeypatch.setattr(limits, "FREE_EXPANSION_BYTES", 2**20)
    with pytest.raises(InputError, match="250 times"):
        load(packed)
    with zipfile.ZipFile(book := packed.with_name("b.xlsx"), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("[Content_Types].xml", " " * 2**22)
    with pytest.raises(InputError, match="250 times"):
        load(book)


def tarred():
    packed = io.BytesIO()
    with tarfile.open(fileobj=packed, mode="w:bz2") as archive:
        (link := tarfile.TarInfo("out.list")).type = tarfile.SYMTYPE
        archive.addfile(link)
    return packed.getvalue()


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (gzip.compress(b"1,2,3\n" * 1000)[:-12], "cut short"),
        (b"PAR1\x15\x04 and no more", "cut short"),
        (b"PK\x03\x04 and no more", "cut short"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "this is a picture"),
        (b"\x7fELF\xc3\x28\x01\0\0\0\0", r"is not text or is damaged.*or xlsx\.$"),
        (b"1,2,3\n4,5,6\0\0\0", "line 2.*NUL"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1", r"\.xlsx"),
        (tarred(), "is a link"),
    ],
    ids=["gzip", "parquet", "zip", "picture", "program", "padding", "xls", "tar"],
)
def test_damaged_or_foreign_file(saved, content, cause):
    with pytest.raises(InputError, match=cause):
        load(saved(content), on_error="skip")
