import pytest

from actorgraph import Graph, InputError
from actorgraph.cli.wording import in_flags
from actorgraph.readers import EdgeOptions

FLAGS = [
    ("--src payer", {"src": "payer"}),
    ("--dst 1", {"dst": 1}),
    ("--time 0", {"time": 0}),
    ("--time Date --time-of-day 1", {"time": ("Date", 1)}),
    ("--no-time", {"time": None}),
    ("--properties 'amount, 4'", {"properties": ["amount", 4]}),
    ("--properties ''", {"properties": []}),
    ("--edge-type 7", {"edge_type": "7"}),
    ("--src-type user --dst-type 7", {"src_type": "user", "dst_type": "7"}),
    ("--edge-type-column 3", {"edge_type_column": 3}),
    ("--time-unit ms", {"time_unit": "ms"}),
    ("--time-format %d/%m/%Y", {"time_format": "%d/%m/%Y"}),
    ("--on-error skip", {"on_error": "skip"}),
    ("--id-type text", {"id_type": "text"}),
    ("--format json", {"format": "json"}),
    ("--delimiter tab", {"delimiter": "\t"}),
    ("--delimiter '|'", {"delimiter": "|"}),
    ("--header", {"header": True}),
    ("--no-header", {"header": False}),
    ("--skip-rows 0", {"skip_rows": 0}),
    ("--encoding cp1251", {"encoding": "cp1251"}),
    ("--decimal ,", {"decimal": ","}),
    ("--sheet 2", {"sheet": 2}),
    ("--sheet 2024", {"sheet": "2024"}),
]


def test_every_argument_of_the_reader_has_a_flag():
    assert {name for _, options in FLAGS for name in options} == set(EdgeOptions.__annotations__)


@pytest.mark.parametrize(("flag", "expected"), FLAGS, ids=[flag for flag, _ in FLAGS])
def test_a_flag_becomes_its_argument_and_no_other(cli, monkeypatch, flag, expected):
    given = []

    async def load_edges(graph, source, progress, **options):
        given.append(options)
        raise InputError("far enough")

    monkeypatch.setattr(Graph, "load_edges", load_edges)
    cli(f"run degree ticks.csv {flag}")
    assert given == [expected]


@pytest.mark.parametrize(
    ("text", "advice", "flags"),
    [
        ("a,b,01/02/2024\n", '--time-format "%d/%m/%Y"', "--time-format %d/%m/%Y"),
        ("source,target,time\na,b,1\nc,,2\n", "--on-error skip", "--on-error skip"),
        ("source,target,time\na,b,soon\n", "--no-time", "--no-time"),
        ("p,q,r,s\na,b,1,2\n", "--src ...", "--src p --dst q --time r"),
    ],
)
def test_the_way_out_of_an_error_is_a_flag_that_works(cli, folder, text, advice, flags):
    (folder / "in.csv").write_text(text)
    message = cli("run degree in.csv").refusal
    assert advice in message and "=" not in message
    assert cli(f"run degree in.csv {flags}").columns("id", "out_degree") == "a,1 b,0"


@pytest.mark.parametrize(
    ("python", "flags"),
    [
        ("Pass header=True or header=False.", "Pass --header or --no-header."),
        ("Pass time=..., or time=None if not.", "Pass --time ..., or --no-time if not."),
        ("a sheet's dates: pass time_unit='s'.", "a sheet's dates: pass --time-unit s."),
        ('Pass sheet="Q1 $".', "Pass --sheet 'Q1 $'."),
        ("pass src=0, dst=1 to", "pass --src 0, --dst 1 to"),
        ("or properties=[...].", "or --properties ...."),
        ("time_unit and time_format exclude", "--time-unit and --time-format exclude"),
    ],
)
def test_arguments_are_reworded_as_flags(python, flags):
    assert in_flags(python) == flags


def test_the_users_own_text_is_not_reworded():
    message = "time=3/time_unit.csv, line 2: cannot read 'a header=True b' in column 'time_unit '"
    assert in_flags(message) == message


def test_skipped_rows_are_reported_even_when_piped(cli, folder):
    (folder / "in.csv").write_text("source,target,time\na,b,1\nc,d,soon\n")
    outcome = cli("run degree in.csv --on-error skip")
    assert outcome.columns("id") == "a b"
    assert "skipped 1 bad row" in outcome.err and "line 3, column 'time': 'soon'" in outcome.err


def test_time_and_no_time_exclude_each_other(cli):
    assert "exclude each other" in cli("run degree ticks.csv --time 2 --no-time").refusal


def test_the_properties_of_a_vertex_file_hold_in_every_window(cli, folder):
    (folder / "people.csv").write_text("id,name\n2,Two\n7,Seven\n99,Alone\n")
    command = "run mine.py:Names ticks.csv --vertices people.csv"
    assert cli(f"{command} --start 6").columns("name") == "Seven Two"
    assert cli(command).columns("name") == "10 3 Alone Seven Two"


def test_a_bad_vertex_file_is_offered_no_flag_of_the_edges(cli, folder):
    (folder / "people.csv").write_text("height,age\n170,30\n")
    message = cli("run degree ticks.csv --vertices people.csv").refusal
    assert "people.csv" in message and "a column named id" in message and "=" not in message
