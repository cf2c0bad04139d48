"""One table, saved in many ways, gives the same rows."""

import bz2
import gzip
import io
import lzma
import unicodedata
import zipfile

import pyarrow as pa
import pytest

from actorgraph.errors import InputError
from tests.readers.reading import edges, load, utc

TIMES = {
    "dates": (["2024-03-01", "2024-03-14", "2024-04-02"], [(3, 1), (3, 14), (4, 2)]),
    "ticks": (["10", "-20", "0"], None),
}
CLEAN = """source,target,time,amount,note
Zoë,José,{},1250.5,rent
José,Müller,{},20.25,"lunch, twice"
Müller,Zoë,{},3.0,tea
"""


def delimited(text, delimiter):
    return text.replace(",", delimiter).replace(f"lunch{delimiter}", "lunch,")


def zipped(text):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("payments.csv", text)
    return packed.getvalue()


def quoted(text):
    rows = [line.replace('"', "").split(",", 4) for line in text.splitlines()]
    return "".join(",".join(f'"{cell}"' for cell in row) + "\n" for row in rows)


def numbered(text):
    lines = enumerate(text.splitlines(keepends=True), -1)
    return "".join(f"{number if number >= 0 else ''},{line}" for number, line in lines)


FORMS = {
    "clean": lambda t: t,
    "tabs": lambda t: delimited(t, "\t"),
    "semicolons": lambda t: delimited(t, ";"),
    "bars": lambda t: delimited(t, "|"),
    "spaces": lambda t: delimited(t, " "),
    "aligned": lambda t: delimited(t, " \t  ").replace("\n", " \n "),
    "decimal commas": lambda t: delimited(t, ";").replace(".", ","),
    "thousands points": lambda t: delimited(t, ";").replace(".", ",").replace("1250", "1.250"),
    "thousands spaces": lambda t: delimited(t, ";").replace(".", ",").replace("1250", "1\xa0250"),
    "thousands commas": lambda t: t.replace("1250.5", '"1,250.5"'),
    "currency": lambda t: t.replace("1250", "$1250").replace("20.2", "$20.2").replace("3.", "$3."),
    "exponents": lambda t: t.replace("1250.5", "1.2505E+03"),
    "full-width digits": lambda t: t.replace("1250.5", "１２５０．５"),
    "byte-order mark": lambda t: t.encode("utf-8-sig"),
    "utf-16": lambda t: t.encode("utf-16"),
    "utf-16 unmarked": lambda t: t.encode("utf-16-be"),
    "utf-32": lambda t: t.encode("utf-32"),
    "windows-1252": lambda t: t.encode("cp1252"),
    "separate accents": lambda t: unicodedata.normalize("NFD", t),
    "crlf": lambda t: t.replace("\n", "\r\n"),
    "cr": lambda t: t.replace("\n", "\r"),
    "mixed line ends": lambda t: t.replace("\n", "\r\n", 2),
    "no last line end": str.rstrip,
    "blank lines": lambda t: "\n" + t.replace("\n", "\n\n  \n"),
    "rows of delimiters": lambda t: t.replace("rent\n", "rent\n,,,,\n") + ",,,,\n,,\n",
    "trailing delimiter": lambda t: t.replace("\n", ",\n"),
    "trailing delimiter below": lambda t: t.replace("\n", ",\n").replace("note,", "note"),
    "all quoted": quoted,
    "space after comma": lambda t: t.replace(",", ", ").replace(",  ", ", "),
    "space around value": lambda t: t.replace("rent", " rent "),
    "header case": lambda t: t.replace("source,target,time", " SOURCE ,Target , Time"),
    "arangodb": lambda t: t.replace("source,target", "_from,_to"),
    "id suffixes": lambda t: t.replace("source,target,time", "SourceId,target_id,paid_at"),
    "title": lambda t: "Payments, first half\n\n" + t,
    "padded title": lambda t: "Payments,,,,\n,,,,\n" + t,
    "two-row header": lambda t: "Who,,,What,\n" + t,
    "comments": lambda t: "# Exported: 2024-05-01\n% by, a, b, c, d\n" + t + "# the end\n",
    "commented header": lambda t: "# " + t,
    "tight commented header": lambda t: "#" + t,
    "repeated header": lambda t: t.replace("rent\n", "rent\nsource,target,time,amount,note\n"),
    "separator line": lambda t: "sep=;\n" + delimited(t, ";"),
    "code fence": lambda t: f"```csv\n{t}```\n",
    "row numbers": numbered,
    "gzip": lambda t: gzip.compress(t.encode()),
    "gzip of utf-16": lambda t: gzip.compress(t.encode("utf-16")),
    "bzip2": lambda t: bz2.compress(t.encode()),
    "xz": lambda t: lzma.compress(t.encode()),
    "zstandard": lambda t: pa.compress(t.encode(), "zstd", asbytes=True),
    "zip": zipped,
}


@pytest.mark.parametrize("clock", TIMES)
@pytest.mark.parametrize("form", FORMS)
def test_form_gives_the_clean_rows(saved, form, clock):
    written, days = TIMES[clock]
    times = [utc(2024, *day) for day in days] if days else [10, -20, 0]
    assert edges(saved(FORMS[form](CLEAN.format(*written)))) == [
        ("Zoë", "José", times[0], {"amount": 1250.5, "note": "rent"}),
        ("José", "Müller", times[1], {"amount": 20.25, "note": "lunch, twice"}),
        ("Müller", "Zoë", times[2], {"amount": 3.0, "note": "tea"}),
    ]


@pytest.mark.parametrize(
    ("text", "times", "properties"),
    [
        ("# Nodes: 3 Edges: 2\n# FromNodeId\tToNodeId\n1\t2\n2\t3\n", [None, None], [{}, {}]),
        ("#a comment\n1 2 50\n#1 9 55\n2  3\t60\n", [50, 60], [{}, {}]),
        ("% asym unweighted\n% 2 3 3\n1 2 \n2 3 \n", [None, None], [{}, {}]),
        ("% asym positive\n1 2 7\n2 3 8\n", [None, None], [{"weight": 7}, {"weight": 8}]),
        ("% asym positive\n1 2 7\t50\n2 3 8\t60\n", [50, 60], [{"weight": 7}, {"weight": 8}]),
        ("1.0e+00 2.0e+00 5.0e+01\n2.0e+00 3.0e+00 6.0e+01\n", [50, 60], [{}, {}]),
    ],
)
def test_published_edge_lists(saved, text, times, properties):
    assert edges(saved(text, "out.list")) == list(
        zip([1, 2], [2, 3], times, properties, strict=True)
    )


def test_bipartite_list_is_not_merged_in_silence(saved):
    path = saved("% bip unweighted\n1 1\n1 2\n")
    with pytest.raises(InputError, match=r"bipartite.*src=0"):
        load(path)
    assert len(edges(path, src=0, dst=1)) == 2


@pytest.mark.parametrize("delimiter", ",\t ")
def test_hashtags_are_ids_not_comments(saved, delimiter):
    text = "#python,#rust,1\nlinux,#python,2\n#rust,linux,3\n".replace(",", delimiter)
    assert [row[0] for row in edges(saved(text))] == ["#python", "linux", "#rust"]


@pytest.mark.parametrize(
    ("text", "first"),
    [
        ("Ann Lee,Bo Wu,1\nBo Wu,Cy Ng,2\n", ("Ann Lee", "Bo Wu", 1)),
        ("Lee, Ann\tWu, Bo\t1\nWu, Bo\tNg, Cy\t2\n", ("Lee, Ann", "Wu, Bo", 1)),
        ("Lee, Ann;Wu, Bo;1\nWu, Bo;Ng, Cy;2\n", ("Lee, Ann", "Wu, Bo", 1)),
        ("1, 2, 3\n4, 5, 6\n", (1, 2, 3)),
        ("a,b,2024-03-01 09:30\n", ("a", "b", utc(2024, 3, 1, 9, 30))),
        ('5" disk,"Weird" Al,1\n"a ""b""",c,2\n', ('5" disk', '"Weird" Al', 1)),
        ("u,v\nv,w\n", ("u", "v", None)),
        ("node1,node2\nnode3,node4\n", ("node1", "node2", None)),
        ("from,to,1\nto,be,2\n", ("from", "to", 1)),
        ("[a],{b},1\n", ("[a]", "{b}", 1)),
    ],
)
def test_delimiter_is_told_from_punctuation_in_values(saved, text, first):
    assert edges(saved(text))[0][:3] == first


@pytest.mark.parametrize(
    ("name", "encoding"),
    [
        ("Дмитрий", "cp1251"),
        ("王芳", "gbk"),
        ("さくら", "cp932"),
        ("민준", "cp949"),
        ("Wałęsa", "cp1250"),
    ],
)
def test_other_code_pages_need_their_name(saved, name, encoding):
    text = f"src,dst,time\na,b,1\n{name},b,2\n"
    assert edges(saved(text))[1][0] == name
    path = saved(text.encode(encoding))
    with pytest.raises(InputError, match=r"line 3.*encoding="):
        load(path)
    assert edges(path, encoding=encoding)[1][0] == name


def test_empty_cell_between_tabs_keeps_its_place(saved):
    rows = edges(saved("1\t2\t\t5\n1\t2\t7\t\n"), src=0, dst=1, time=None)
    assert [row[3] for row in rows] == [{"column_3": 5}, {"column_2": 7}]


def test_decimal_commas_between_spaces(saved):
    assert edges(saved("1 2 0,5\n"), time=None) == [(1, 2, None, {"column_2": 0.5})]


def test_stray_byte_in_utf8_is_refused(saved):
    with pytest.raises(InputError, match=r"line 2.*encoding="):
        load(saved("Zoë,b,1\n".encode() + "José,b,2\n".encode("cp1252")))


def test_first_accent_may_come_late(saved, small_blocks):
    loaded = load(saved(("a,b,1\n" * 20_000 + "José,b,2\n").encode("cp1252")))
    assert loaded.batches[-1].src[-1].as_py() == "José"
    assert loaded.report.encoding == "cp1252"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_quoted_line_breaks_survive_block_ends(saved, small_blocks, encoding):
    notes = [f'é{n}\n# "x",y,1,z\n' + "é" * (n % 97) + "." for n in range(1200)]
    body = "".join(
        f'a,b,{n},"{note.replace(chr(34), chr(34) * 2)}"\n' for n, note in enumerate(notes)
    )
    text = f"src,dst,time,note\n{body}c,d,soon,\n".replace("\n", "\r\n")
    loaded = load(saved(text.encode(encoding)), on_error="skip")
    assert [v for b in loaded.batches for v in b.properties["note"].to_pylist()] == notes
    assert [problem.line for problem in loaded.report.problems] == [2 + 3 * 1200]


@pytest.mark.parametrize("content", ["", "\n \n", "\ufeff", "src,dst,time\n", "# none\n", "[]"])
def test_empty_file_loads_no_rows(saved, content):
    loaded = load(saved(content))
    assert (loaded.batches, loaded.clock, loaded.report.rows) == ([], None, 0)
