"""Each program runs in a process of its own, with an empty cache."""

import os
import signal
import subprocess
import sys
import textwrap
import time
from pathlib import Path

import pytest

from tests.conftest import ROOT
from tests.first_run.scripts import command

needs_proc = pytest.mark.skipif(sys.platform != "linux", reason="it looks for processes in /proc")


@needs_proc
def test_users_code_is_compiled_by_a_child_that_imports_none_of_it_and_ends_with_the_engine(
    run, tmp_path
):
    noted = "open(__file__ + '.runs', 'a').write('x')\n"
    (tmp_path / "settings.py").write_text(noted + "FACTOR = 2\ndef twice(n):\n    return 2 * n\n")
    found = run(
        noted
        + textwrap.dedent("""
        import numba, settings
        from settings import twice
        settings.FACTOR = 10
        inner = numba.njit(lambda n: n + 1)

        @native
        def total(numbers, start=5):
            return inner(numbers.sum()) + start

        typed = {"compiled": compiled, "S": S, "settings": settings, "twice": twice}
        exec("@compiled(state=S)\\ndef step(v): v['x'] = twice(v.id) * settings.FACTOR", typed)

        async def main():
            async with Engine() as engine:
                job = (await pair(engine)).step(typed["step"]).select("x").start()
                while not job.status().compiling:
                    await asyncio.sleep(0.001)
                seen = {"engine": engine.compiling, "children": len(children())}
                seen["rows"] = sorted(row["x"] for row in await job)
                seen["total"] = await engine.off_loop(total, np.arange(4))
                seen["after"] = job.status().compiling
            left = children(), threading.active_count()
            print(json.dumps(seen | {"left": left, "here": Here.compiled}))
        asyncio.run(main())
        """)
    )
    assert found.pop("children") <= 1
    expected = {"rows": [60, 80], "total": 12, "left": [[], 1], "here": []}
    assert found == expected | {"engine": True, "after": False}
    assert [path.read_text() for path in tmp_path.glob("*.runs")] == ["x", "x"]


def test_what_the_child_cannot_compile_is_tried_here_and_a_bad_body_is_refused(run):
    found = run("""
        class Odd(Exception):
            pass

        @native
        def check(n):
            if n % 2:
                raise Odd

        @compiled(state=S)
        def wrong(v):
            v["x"] = len(open("file").read())

        async def main():
            caught = []
            async with Engine() as engine:
                try:
                    await engine.off_loop(check, 1)
                except Odd:
                    caught.append("odd")
                try:
                    await (await pair(engine)).step(wrong).select("x")
                except CompileError as error:
                    caught.append(str(error))
            print(json.dumps(caught))
        asyncio.run(main())
    """)
    assert found[0] == "odd"
    assert "program.py, line" in found[1] and "cannot compile wrong" in found[1]


@needs_proc
def test_a_job_that_waits_can_be_canceled_and_a_killed_host_takes_its_child_along(
    tmp_path, empty_cache
):
    program = """
        import signal

        @compiled(state=S)
        def step(v):
            v["x"] = 1

        async def main():
            async with Engine() as engine:
                job = (await pair(engine)).step(step).select("x").start()
                while not (job.status().compiling and children()):
                    await asyncio.sleep(0.001)
                (child,) = children()
                os.kill(child, signal.SIGSTOP)  # so the job would wait for ever
                await job.cancel()
                os.kill(child, signal.SIGCONT)
                print(child, job.status().state, engine.compiling, flush=True)
                os.kill(os.getpid(), signal.SIGKILL)
        asyncio.run(main())
    """
    environment = empty_cache | {"PYTHONPATH": str(ROOT)}
    host = subprocess.run(command(tmp_path, program), env=environment, capture_output=True)
    child, *state = host.stdout.decode().split()
    assert (host.returncode, state) == (-signal.SIGKILL, ["canceled", "False"])
    while is_running(child):
        time.sleep(0.01)


def is_running(pid):
    try:
        return "zombie" not in Path("/proc", pid, "status").read_text()
    except OSError:
        return False


TRIPLE = """
    @native
    def triple(n):
        return 3 * n

    async def main():
        async with Engine() as engine:
            print(json.dumps([await engine.off_loop(triple, 2), len(Here.compiled)]))
    {before}
    asyncio.run(main())
"""


def test_where_no_child_can_start_a_thread_compiles_and_a_torn_entry_is_never_loaded(run, tmp_path):
    program = TRIPLE.format(before="sys.executable = '/nowhere/python'")
    assert [run(program), run(program)] == [[6, 1], [6, 0]]
    (entry,) = (tmp_path / "cache").iterdir()
    entry.write_bytes(entry.read_bytes()[:-100] + bytes(100))
    assert run(program) == [6, 1]


def test_the_child_compiles_even_where_nothing_can_be_written(run, tmp_path):
    (tmp_path / "file").write_text("")
    nowhere = str(tmp_path / "file" / "cache")
    assert run(TRIPLE.format(before=""), ACTORGRAPH_CACHE_DIR=nowhere) == [6, 0]


def test_cached_code_finds_its_symbols_in_a_process_that_has_compiled_nothing(run):
    """LLVM aborts the process if machine code names a symbol that nothing has defined."""
    program = """
        @native
        def varied(numbers):
            np.random.seed(1)
            if len(numbers) > 9:
                raise ValueError("too many")
            return (
                hash(str(len(numbers))) == hash("3"),
                len(set(numbers)),
                {"a": 1}["a"],
                np.dot(numbers, numbers),
                0 <= np.random.random() < 1,
                np.exp(numbers).argmax(),
            )

        found = varied(np.array([1.0, 1.0, 2.0]))
        print(json.dumps([found, bool(Here.compiled)]))
    """
    expected = [True, 2, 1, 6.0, True, 2]
    assert run(program, ACTORGRAPH_COMPILE_IN_PROCESS="1") == [expected, True]
    assert run(program) == [expected, False]


def test_after_warm_a_run_compiles_nothing(tmp_path):
    """In the suite's own cache, so that little is left for `warm` to do."""
    (tmp_path / "calls.csv").write_text("src,dst,time\nann,bob,2024-03-01\nbob,cy,2024-03-02\n")
    warm = [sys.executable, "-m", "actorgraph", "warm"]
    said = subprocess.check_output([*warm, "LPA", "coreness"], cwd=ROOT, text=True)
    assert said == f"The machine code is in {os.environ['ACTORGRAPH_CACHE_DIR']}\n"
    program = """
        from actorgraph.algorithms import LPA, Coreness
        async def main():
            async with Engine() as engine:
                graph = await engine.graph("g")
                await graph.load_edges(pathlib.Path(__file__).with_name("calls.csv"))
                await graph.rolling("1d").execute(LPA() >> Coreness())
            print(Here.compiled)
        asyncio.run(main())
    """
    environment = os.environ | {"PYTHONPATH": str(ROOT)}
    assert subprocess.check_output(command(tmp_path, program), env=environment) == b"[]\n"


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        ([], "or else pass --all"),
        (["pagernak"], "Did you mean pagerank?"),
        (["degree"], "Set ACTORGRAPH_CACHE_DIR to a folder"),
    ],
)
def test_warm_says_what_is_wrong(arguments, complaint, tmp_path):
    (tmp_path / "file").write_text("")
    environment = os.environ | {"ACTORGRAPH_CACHE_DIR": str(tmp_path / "file" / "cache")}
    warm = [sys.executable, "-m", "actorgraph", "warm", *arguments]
    done = subprocess.run(warm, cwd=ROOT, env=environment, capture_output=True, text=True)
    assert (done.returncode, complaint in done.stderr) == (2, True)
