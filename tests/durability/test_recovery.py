import asyncio
import itertools
import signal
import subprocess
import sys
import tempfile
import time

import networkx as nx
import pyarrow.compute as pc
import pytest

from actorgraph import Algorithm, Engine, Error, FileSink, InputError, ProgramError
from actorgraph.algorithms import ConnectedComponents, ShortestPaths
from actorgraph.runtime.actors.mailbox import Mailbox, Purpose
from actorgraph.runtime.coordinator import interpreter
from actorgraph.runtime.partition import partition_group
from actorgraph.runtime.worker import frontier_calls, rounds, stepping
from tests.conftest import ROOT
from tests.durability.programs import Gossip, Levels, history
from tests.graphs import graph_of, loaded, sorted_rows
from tests.jobs.test_jobs import until

STEPS = (
    stepping.step,
    stepping.run_free,
    frontier_calls.vertex_map,
    frontier_calls.edge_map,
    rounds.run_rounds,
)


class Trap:
    """Makes a partition die on taking a letter for which `springs(number, letter)` holds."""

    def __init__(self):
        self.arm(lambda number, letter: False)

    def arm(self, springs):
        self.springs, self.numbers, self.deaths, self.steps = springs, itertools.count(), 0, 0


@pytest.fixture
def trap(monkeypatch):
    trap = Trap()

    class Trapped(Mailbox):
        async def get(self):
            letter = await super().get()
            is_step = letter.purpose is Purpose.CALL and letter.job and letter.body[0] in STEPS
            trap.steps += bool(is_step)
            if (
                letter.job
                and letter.purpose is not Purpose.REPLY
                and trap.springs(next(trap.numbers), letter)
            ):
                trap.deaths += 1
                raise MemoryError
            return letter

    monkeypatch.setattr(partition_group, "Mailbox", Trapped)
    return trap


@pytest.mark.parametrize(
    ("algorithm", "mode", "every", "stride"),
    [
        (Gossip(), "sync", 2, 2),
        (Gossip(), "sync", None, 7),
        (Levels(), "sync", 3, 1),
        (ShortestPaths("v-268", direction="both"), "async", 1, 1),
        (ConnectedComponents(), "async", 2, 1),
        (ConnectedComponents(), "sync", 1, 1),
    ],
)
@pytest.mark.parametrize("split", "01")
async def test_a_partition_may_die_at_any_letter_of_a_job(
    trap, monkeypatch, split, algorithm, mode, every, stride
):
    monkeypatch.setenv("ACTORGRAPH_SPLIT", split)
    monkeypatch.setattr(interpreter, "CHEAP_TO_REDO", 0)
    async with Engine(partitions=2) as engine:
        table = (await history(engine)).window(1, 2).execute(algorithm)
        undisturbed = table.start(mode=mode)
        expected = sorted_rows(await undisturbed)
        for at in itertools.count(0, stride):
            trap.arm(lambda number, letter, at=at: number == at)
            job = table.start(mode=mode, checkpoint_every=every)
            assert sorted_rows(await job) == expected
            assert job.status().aggregators == undisturbed.status().aggregators
            assert mode == "async" or job.status().sent == undisturbed.status().sent
            if not trap.deaths:
                break
    assert at > 5


def count(v):
    v["count"] = v.get_state_or_else("count", 0) + 1


@pytest.mark.parametrize(("torn", "repeated"), [(False, 3), (True, 8)])
async def test_it_shows_recovering_and_goes_back_to_the_last_whole_checkpoint(
    trap, tmp_path, monkeypatch, torn, repeated
):
    def springs(number, letter):
        states.add(job.status().state)
        if trap.steps != 13 or trap.deaths:
            return False
        (part,) = tmp_path.glob("*/checkpoint-1/0")
        part.write_bytes(part.read_bytes()[: -1 if torn else None])
        return True

    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    async with Engine(partitions=1) as engine:
        job, states = (
            (await graph_of(engine, "a")).iterate(count, 20).select().start(checkpoint_every=5),
            set(),
        )
        trap.arm(springs)
        assert (await job).to_dict("count") == {"a": 20}
    assert (trap.steps, states, list(tmp_path.iterdir())) == (
        20 + repeated,
        {"running", "recovering"},
        [],
    )


steps_taken = []


def count_and_pass_on(v):
    steps_taken.append(v.superstep)
    v["count"] = v.get_state_or_else("count", 0) + sum(v.message_queue())
    v.message_out_neighbours(1)
    while v.superstep == 7 and steps_taken[0] == 0:
        time.sleep(0.001)


async def test_a_small_job_resumes_from_its_checkpoint_with_its_messages(tmp_path):
    async with Engine(tmp_path) as engine:
        graph = await graph_of(engine, "a>a")
        graph.iterate(count_and_pass_on, 10).select().start(checkpoint_every=3, id="job")
        await until(lambda: 7 in steps_taken)
    steps_taken.clear()
    async with Engine(tmp_path) as engine:
        assert (await (await engine.resume("job"))).to_dict("count") == {"a": 9}
    assert steps_taken == [6, 7, 8, 9]


async def test_a_job_removes_no_temporary_folder_but_its_own(engine, tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    (theirs := tmp_path / "actorgraph-nightly").mkdir()
    (theirs / "record").write_text("mine")
    table = (await graph_of(engine, "a")).iterate(count, 9).select()
    assert (await table.start(id="nightly", checkpoint_every=2)).to_dict("count") == {"a": 9}
    assert sorted(tmp_path.rglob("*")) == [theirs, theirs / "record"]


async def test_retries_are_bounded_and_a_users_exception_gets_none(trap):
    async with Engine(partitions=1) as engine:
        graph = await graph_of(engine, "a")
        with pytest.raises(ProgramError):
            await graph.step(lambda v: 1 / 0).select().start(checkpoint_every=1)
        assert trap.steps == 1
        trap.arm(lambda number, letter: trap.steps > trap.deaths)
        with pytest.raises(Error, match=r"partition 0 died\. The job was tried 4 times") as caught:
            await graph.step(count).select()
        assert (trap.deaths, type(caught.value.__cause__)) == (4, MemoryError)
        trap.arm(lambda number, letter: number == 0)
        assert await graph.count_vertices() == 1


def lines_in(folder):
    return sorted(line for path in folder.iterdir() for line in path.read_text().splitlines())


@pytest.mark.parametrize(
    ("algorithm", "renames", "partitions"), [(Gossip, 23, 2), (Levels, 38, 2), (Gossip, 30, 3)]
)
async def test_a_killed_job_resumes_on_its_snapshot_with_no_row_twice(
    trap, tmp_path, monkeypatch, algorithm, renames, partitions
):
    monkeypatch.setenv("ACTORGRAPH_SPLIT", "1")
    async with Engine(partitions=partitions) as engine:
        table = (await history(engine)).expanding(1).execute(algorithm())
        await table.start(checkpoint_every=2, sink=FileSink(tmp_path / "expected", "jsonl"))
    from_the_start, folder = trap.steps, tmp_path / "data"
    command = [
        sys.executable,
        "-m",
        "tests.durability.programs",
        folder,
        algorithm.__name__,
        str(renames),
    ]
    assert subprocess.run(command, cwd=ROOT).returncode == -signal.SIGKILL

    async with Engine(folder, partitions=partitions) as engine:
        (job,) = engine.jobs()
        assert job.status().state == "recovering"
        assert await (await engine.graph("g")).edge("after", "the snapshot")
        trap.steps = 0
        await (await engine.resume(job.id))
    assert lines_in(tmp_path / "data-rows") == lines_in(tmp_path / "expected")
    assert 0 < trap.steps < from_the_start * 2 / 3
    assert list((folder / "jobs").iterdir()) == []


async def test_a_job_that_cannot_be_imported_is_given_again_or_canceled(tmp_path):
    class Local(Algorithm):
        def apply(self, graph):
            return graph.iterate(count, 200)

    async with Engine(tmp_path) as engine:
        graph = await loaded(engine, nx.path_graph(3), "g")
        tables = graph.execute(Local()), graph.iterate(lambda v: count(v), 200).select()
        jobs = [table.start(checkpoint_every=2) for table in (*tables, tables[0])]
        unsaved = tables[0].start()
        while min(job.status().superstep for job in [*jobs, unsaved]) < 5:
            await asyncio.sleep(0.001)
    async with Engine(tmp_path) as engine:
        assert {job.id for job in engine.jobs()} == {job.id for job in jobs}
        with pytest.raises(InputError, match=r"resume\(id, algorithm\)"):
            await engine.resume(jobs[0].id)
        with pytest.raises(InputError, match=r"resume\(id, table\)"):
            await engine.resume(jobs[1].id)
        table = (await engine.graph("g")).iterate(count, 200).select()
        for job, again in zip(jobs, (Local(), table), strict=False):
            assert (await (await engine.resume(job.id, again))).to_dict("count") == dict.fromkeys(
                range(3), 200
            )
        await engine.job(jobs[2].id).cancel()
    assert list((tmp_path / "jobs").iterdir()) == []


async def test_a_resumed_job_stays_resumable_until_it_is_done(trap, tmp_path):
    folder, rows = tmp_path / "data", tmp_path / "rows"
    async with Engine(folder, partitions=1) as engine:
        table = (await graph_of(engine, "a")).iterate(count, 200).select("count")
        job = table.start(checkpoint_every=10, sink=FileSink(rows, "jsonl"))
        while job.status().superstep < 50:
            await asyncio.sleep(0)
    rows.rmdir()
    rows.write_text("in the way")
    async with Engine(folder, partitions=1) as engine:
        for _ in range(2):
            with pytest.raises(InputError, match="is a file"):
                await (await engine.resume(job.id))
            assert engine.job(job.id).status().state == "recovering"
    rows.unlink()
    async with Engine(folder, partitions=1) as engine:
        trap.steps = 0
        await (await engine.resume(job.id))
    assert '"count":200' in lines_in(rows)[0].replace(" ", "")
    assert trap.steps <= 160
    assert list((folder / "jobs").iterdir()) == []


@pytest.mark.parametrize("seeds", [[1], range(-2000, 2)], ids=["few", "many"])
async def test_a_narrowed_job_resumes_on_the_same_events_and_vertices(tmp_path, seeds):
    async with Engine(tmp_path) as engine:
        graph = await engine.graph("g")
        for src, dst, amount in [(1, 2, 9), (2, 3, 9), (3, 4, 9), (1, 5, 1), (1, 6, 9), (7, 1, 9)]:
            await graph.add_edge(1, src, dst, {"amount": amount})
        view = graph.where("amount in @large", large=[9]).where_vertex(pc.field("id") != 6)
        table = view.around(seeds, 2, "out").iterate(count, 200).select("id", "count")
        job = table.start(checkpoint_every=2)
        while job.status().superstep < 5:
            await asyncio.sleep(0.001)
        await graph.add_edge(1, 1, 8, {"amount": 9})
    async with Engine(tmp_path) as engine:
        assert (await (await engine.resume(job.id))).to_dict("count") == {1: 200, 2: 200, 3: 200}
