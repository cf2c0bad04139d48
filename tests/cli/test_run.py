import json
from importlib.metadata import version

import networkx as nx
import pyarrow.parquet as pq
import pytest


def test_piped_it_prints_csv_sorted_by_id_and_nothing_else(cli):
    outcome = cli("run degree ticks.csv")
    header = "timestamp,id,in_degree,out_degree,degree\n"
    assert outcome.out == header + "6,2,2,1,3\n6,3,1,1,2\n6,7,0,1,1\n6,10,1,1,2\n"
    assert (outcome.code, outcome.err) == (0, "")


def test_degrees_of_a_published_graph_are_those_of_networkx(cli, data):
    path = data / "lotr" / "lotr.csv"
    network = nx.DiGraph(line.split(",")[:2] for line in path.read_text().splitlines())
    expected = " ".join(f"{name},{network.in_degree(name)}" for name in sorted(network))
    assert cli(f"run degree '{path}'").columns("id", "in_degree") == expected


@pytest.mark.parametrize(
    ("flags", "expected"),
    [
        ("--start 2 --end 6", "2,0 3,1 10,1"),
        ("--start -3 --end 2", "2,1 10,0"),
        ("--at 2", "2,1 3,1 10,0"),
        ("--start 6", "2,1 7,0"),
        ("--start 6 --undirected", "2,1 7,1"),
        ("--where 'time > 1' --where 'src != 7'", "2,0 3,1 10,1"),
        ("--where-vertex 'id < 10'", "2,1 3,1 7,0"),
        ("--around 7", "2,1 7,0"),
        ("--around 7 --hops 2 --direction out", "2,1 3,1 7,0"),
        ("--around 7 --around 3 --window 4", "2,0 3,1 2,1 3,0 7,0 10,1"),
        ("--start 6 --persistent", "2,2 3,1 7,0 10,1"),
    ],
)
def test_flags_choose_the_view(cli, flags, expected):
    assert cli(f"run degree ticks.csv {flags}").columns("id", "in_degree") == expected


@pytest.mark.parametrize(
    ("flags", "expected"),
    [
        ("--window 2", "1,3,2 1,3,3 1,3,10 5,7,2 5,7,3 5,7,7 5,7,10"),
        ("--window 1 --step 5", "1,2,2 1,2,10 6,7,2 6,7,7"),
        ("--window 1 --step 5 --persistent", "1,2,2 1,2,10 6,7,2 6,7,3 6,7,7 6,7,10"),
        ("--step 3", "1,4,2 1,4,3 1,4,10 1,7,2 1,7,3 1,7,7 1,7,10"),
        ("--window 2 --start 0 --end 3", "0,2,2 0,2,10 2,3,2 2,3,3"),
    ],
)
def test_sweeps_are_sorted_by_window_and_id(cli, flags, expected):
    assert cli(f"run degree ticks.csv {flags}").columns("start", "end", "id") == expected


def test_a_dated_file_takes_dates_and_durations(cli):
    rows = cli("run degree dates.csv --start 20240302 --window '1 month'").rows
    assert [(row["start"][:10], row["id"]) for row in rows] == [
        *[("2024-03-02", "7"), ("2024-03-02", "cy")],
        *[("2024-04-02", "ann"), ("2024-04-02", "cy")],
    ]


def test_a_sweep_of_nothing_still_has_its_header(cli, folder):
    (folder / "empty.csv").write_text("source,target,time\n")
    outcome = cli("run degree empty.csv --window 5")
    assert outcome.out == "timestamp,id,in_degree,out_degree,degree,start,end\n"
    assert outcome.err == "warning: empty.csv has no rows.\n"


def test_top_keeps_the_highest_rows_of_each_window(cli):
    assert cli("run degree ticks.csv --top 2").columns("id") == "2 3"
    assert cli("run degree ticks.csv --top 1 --by out_degree --window 3").columns("id") == "2 3"


@pytest.mark.parametrize("partitions", [1, 5])
def test_rows_without_an_id_have_an_order_too(cli, partitions):
    outcome = cli(f"run mine.py:Names dates.csv --partitions {partitions}")
    assert outcome.columns("name") == "7 ann cy"


def test_mode_async_gives_the_components(cli):
    outcome = cli("run components ticks.csv --start 5 --mode async")
    assert outcome.columns("id", "component") == "2,2 3,3 7,2 10,3"


def test_a_column_of_a_late_window_is_in_the_header(cli):
    outcome = cli("run mine.py:GrowsLate ticks.csv --window 1 --step 5")
    assert outcome.columns("id", "late") == "2, 10, 2, 7,0.5"


def test_it_runs_on_uvloop_and_what_an_algorithm_prints_goes_to_stderr(cli):
    outcome = cli("run mine.py:Chatty ticks.csv --partitions 1")
    assert outcome.out == "timestamp,id\n6,2\n6,3\n6,7\n6,10\n"
    assert outcome.err == "running on uvloop\n" * 4


def test_a_result_that_did_not_converge_warns(cli):
    outcome = cli("run mine.py:Unsettled ticks.csv --window 2")
    assert len(outcome.rows) == 7
    assert outcome.err.startswith("warning: Unsettled did not converge in 2 of 3 windows")


def test_the_output_file_is_in_the_format_of_its_suffix(cli, folder):
    command = "run mine.py:GrowsLate ticks.csv --window 1 --step 5"
    for name in ("out.csv", "out.jsonl", "OUT.PARQUET"):
        outcome = cli(f"{command} --output {name}")
        assert (outcome.code, outcome.out) == (0, "")
    assert (folder / "out.csv").read_text() == cli(command).out
    lines = map(json.loads, (folder / "out.jsonl").read_text().splitlines())
    for rows in (lines, pq.read_table(folder / "OUT.PARQUET").to_pylist()):
        pairs = [(row["id"], row.get("late")) for row in rows]
        assert pairs == [(2, None), (10, None), (2, None), (7, 0.5)]
    assert not list(folder.glob(".*"))


@pytest.mark.parametrize("output", ["", "--output out.csv"])
def test_a_late_failure_writes_nothing_and_names_the_users_line(cli, folder, output):
    (folder / "out.csv").write_text("earlier")
    message = cli(f"run mine.py:FailsLate ticks.csv --window 1 {output}").refusal
    assert "vertex 7" in message and "mine.py, line" in message and "1 / (v.id - 7)" in message
    assert (folder / "out.csv").read_text() == "earlier"
    assert not list(folder.glob(".*"))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("absent.csv", "absent.csv"),
        ("absent.csv --output out.txt", "must end in .csv, .jsonl or .parquet"),
        ("absent.csv --output nowhere/out.csv", "its folder does not exist"),
        ("ticks.csv --output ./ticks.csv", "is the input"),
        ("ticks.csv --at 1 --end 2", "--at cannot go with"),
        ("ticks.csv --start 5 --end 2", "--start 5 is not before --end 2"),
        ("ticks.csv --window 7d", "--time-unit s"),
        ("ticks.csv --step 0", "--step: "),
        ("dates.csv --window 7", "--window: cannot read '7' as a duration"),
        ("dates.csv --end soon", "--end: cannot read 'soon' as a time: expected a date"),
        ("dates.csv --window 1us", "--start and --end"),
        ("ticks.csv --no-time --at 1", "--time ..., or leave out the flags"),
        ("ticks.csv --mode fast", "--mode is sync or async"),
        ("ticks.csv --mode async", "--mode async needs an algorithm that can run without"),
        ("ticks.csv --partitions 0", "--partitions is from 1"),
        ("ticks.csv --top 0", "--top is a number of rows from 1"),
        ("ticks.csv --by rank", "no column 'rank'"),
    ],
)
def test_bad_input_exits_2_with_one_message(cli, arguments, message):
    assert message in cli(f"run degree {arguments}").refusal


def test_version(cli):
    assert cli("--version").out == f"actorgraph {version('actorgraph')}\n"


def test_a_group_keeps_its_track_when_its_label_changes(cli, folder):
    (folder / "groups.csv").write_text("src,dst,time\n1,2,0\n7,8,0\n7,8,20\n0,7,20\n4,5,20\n")
    outcome = cli("run leiden groups.csv --window 10 --track community")
    expected = "0,1,0 0,2,0 0,7,1 0,8,1 20,0,1 20,4,2 20,5,2 20,7,1 20,8,1"
    assert outcome.columns("start", "id", "track") == expected
    assert "'colour'" in cli("run leiden groups.csv --window 10 --track colour").refusal


def test_a_bad_condition_is_told_before_the_file_is_read(cli):
    assert "cannot read the condition" in cli("run degree absent.csv --where 'a >'").refusal
    assert "'src', 'dst'" in cli("run degree ticks.csv --where 'amount > 1'").refusal
    assert "--around" in cli("run degree ticks.csv --hops 2").refusal


def test_a_zone_moves_the_bounds_of_months(cli):
    for flags in ("--zone Asia/Tokyo", "--start 2024-03-01T00:00+09:00"):
        rows = cli(f"run degree dates.csv --window '1 month' {flags}").rows
        assert {row["end"][:13].replace("T", " ") for row in rows} == {
            "2024-03-31 15",
            "2024-04-30 15",
        }
    assert "--zone goes with --window or --step" in cli("run degree dates.csv --zone UTC").refusal
    assert "IANA" in cli("run degree missing.csv --step 1d --zone Tokyo").refusal
    assert "--zone UTC needs dates" in cli("run degree ticks.csv --step 1 --zone UTC").refusal
