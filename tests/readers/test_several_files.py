"""Folders, patterns, lists and archives, each loaded as one table."""

import gzip
import io
import tarfile
import zipfile

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from actorgraph.errors import InputError
from actorgraph.readers import limits
from tests.readers.reading import edges, load, utc

# Only the last shows the order of day and month, and that `fee` is no int.
DAYS = {
    "day1.csv": "from,to,date,fee\n1,2,01/03/2024,3\nTotal,,,3\n",
    "day2.csv": "",
    "day3.csv": "from,to,date,fee\n",
    "day4.csv.gz": gzip.compress(b"Date;To;From;Memo\n04/03/2024;3;2;hi\n"),
    "day5.jsonl": '{"from": 3, "to": 1, "date": "15/03/2024", "fee": 0.5}\n',
}
ROWS = [
    (1, 2, utc(2024, 3, 1), {"fee": 3.0}),
    (2, 3, utc(2024, 3, 4), {"Memo": "hi"}),
    (3, 1, utc(2024, 3, 15), {"fee": 0.5}),
]
CLUTTER = {"README.md": "# Days, daily\n", "_SUCCESS": "", "__MACOSX/._day1.csv": b"\0\5"}


def as_bytes(content):
    return content.encode() if isinstance(content, str) else content


def folder(place, files):
    for name, content in files.items():
        (path := place / "days" / name).parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(as_bytes(content))
    return place / "days"


def zipped(place, files):
    with zipfile.ZipFile(place / "days.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        for name in reversed(files):
            archive.writestr(name, files[name])
    return place / "days.zip"


def tarred(place, files, mode="w:gz"):
    with tarfile.open(place / "days.tar", mode) as archive:
        for name, content in files.items():
            (info := tarfile.TarInfo(f"./{name}")).size = len(as_bytes(content))
            archive.addfile(info, io.BytesIO(as_bytes(content)))
    return place / "days.tar"


def folder_of_zips(place, files):
    (place / "zips").mkdir()
    for number, name in enumerate(files):
        zipped(place, {name: files[name]}).rename(place / "zips" / f"{number}.zip")
    return place / "zips"


FORMS = {
    "folder": folder,
    "pattern": lambda place, files: f"{folder(place, files)}/**/*",
    "list": lambda place, files: [folder(place, files) / name for name in files if name[0] != "_"],
    "zip": zipped,
    "tar": tarred,
    "folder of zips": folder_of_zips,
}
each_form = pytest.mark.parametrize("form", FORMS.values(), ids=FORMS)


@each_form
def test_daily_files_are_one_table(tmp_path, form):
    source = form(tmp_path, DAYS | CLUTTER)
    assert edges(source) == ROWS
    about, totals = load(source).report.notes
    assert (about.value, about.file) == ("README.md", None)
    assert (totals.file[-8:], totals.line) == ("day1.csv", 3)


@each_form
def test_a_bad_row_is_told_with_its_file(tmp_path, form):
    source = form(tmp_path, {"a.csv": "1,2,3\n", "b.csv": "4,5,6\n7,,8\n9,9,9\n1,2,3,4,5\n"})
    with pytest.raises(InputError, match=r"b\.csv, line 2: column 1 is empty"):
        load(source)
    report = load(source, on_error="skip").report
    assert [(p.file[-5:], p.line) for p in report.problems] == [("b.csv", 2), ("b.csv", 4)]
    assert report.rows == 3


@pytest.mark.parametrize(
    ("first", "second", "cause"),
    [
        ("src,dst,time\n1,2,3\n", "id,age\n1,30\n", "no column 'src'"),
        ("src,dst,time\n1,2,3\n", "src,dst\n1,2\n", "no column 'time'"),
        ("src,dst\n1,2\n", "src,dst,time\n1,2,3\n", "a column 'time'"),
        ("src,dst,time\n1,2,3\n", "4,5,6\n", "no header"),
        ("1,2\n", "4,5,6\n", "3 columns"),
    ],
)
def test_a_file_of_another_shape_is_refused(tmp_path, first, second, cause):
    with pytest.raises(InputError, match=rf"b\.csv: .*{cause}.*a\.csv"):
        load(folder(tmp_path, {"a.csv": first, "b.csv": second}), on_error="skip")


def test_no_file_is_read_twice_or_missed(tmp_path):
    days = folder(tmp_path, {"day=1/[a].csv": "src,dst\n1,2\n"})
    (days / "current").symlink_to("day=1")
    (days / "day=1" / "up").symlink_to(days)
    assert edges(days, time="day") == edges(f"{days}/*", time="day") == [(1, 2, 1, {})]
    assert edges(days / "day=1" / "[a].csv") == [(1, 2, None, {})]
    with pytest.raises(InputError, match="twice"):
        load([days, days / "current" / "[a].csv"])
    with pytest.raises(InputError, match="no file matches"):
        load(days / "*.tsv")
    (days / "day=2").symlink_to("unmounted")
    with pytest.raises(InputError, match="leads nowhere"):
        load(days)


@pytest.mark.parametrize("damage", ["cut between files", "cut in a file", "bad header"])
def test_a_damaged_tar_is_not_loaded_in_part(tmp_path, damage):
    path = tarred(tmp_path, {"a.csv": "1,2,3\n", "b.csv": "4,5,6\n7,8,9\n"}, "w")
    data = path.read_bytes()
    cuts = {"cut between files": data[:1024], "cut in a file": data[: 1536 + 6]}
    path.write_bytes(cuts.get(damage, data[:1030] + b"?" + data[1031:]))
    with pytest.raises(InputError, match="damaged or cut short"):
        load(path)


@each_form
def test_the_files_of_a_load_share_the_limit_on_expansion(tmp_path, monkeypatch, form):
    monkeypatch.setattr(limits, "FREE_EXPANSION_BYTES", 2**20)
    day = gzip.compress(b"1,2,3\n" * 100_000)
    with pytest.raises(InputError, match="250 times"):
        load(form(tmp_path, {f"{k}.csv.gz": day for k in range(3)}))


def parquet(src):
    pq.write_table(pa.table({"src": [src], "dst": [0]}), packed := io.BytesIO())
    return packed.getvalue()


def test_a_linked_partition_of_parquet_is_read(tmp_path):
    days = folder(tmp_path, {"t=1/a.parquet": parquet(1), "t=1/b.csv": "5,6\n"})
    (days / "t=2").symlink_to(folder(tmp_path / "archive", {"a.parquet": parquet(2)}))
    assert edges(days) == edges(days / "*" / "*.parquet") == [(1, 0, 1, {}), (2, 0, 2, {})]
    assert [note.value for note in load(days).report.notes] == ["b.csv"]


@pytest.mark.parametrize(
    ("kind", "mark"),
    [
        ("Iceberg", "metadata/v2.metadata.json"),
        ("Delta", "_delta_log/0.json"),
        ("Hudi", ".hoodie/x"),
    ],
)
def test_a_table_whose_files_have_deleted_rows_is_refused(tmp_path, kind, mark):
    table = folder(tmp_path, {"data/a.parquet": parquet(1), mark: "{}"})
    for source in (table, table / "data", tmp_path, table / "data" / "*.parquet"):
        with pytest.raises(InputError, match=f"{kind}.*deleted rows"):
            load(source)
