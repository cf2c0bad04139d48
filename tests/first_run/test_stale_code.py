"""Machine code is never taken from the cache for a function that would now mean something else."""

import importlib.machinery
import sys

from actorgraph.algorithms import PageRank
from actorgraph.temporal.kernels import jit
from actorgraph.temporal.kernels.compiling import cache
from actorgraph.temporal.kernels.compiling.digest import CodeDigest

PROGRAM = """
    import collections, numba
    from numba.extending import overload

    @numba.vectorize
    def scaled(n):
        return {factor} * n

    def shifted(n):
        raise NotImplementedError

    @overload(shifted)
    def _shifted(n):
        return lambda n: n + {factor}

    @numba.njit
    def helper():
        return GLOBAL

    @numba.njit(parallel=True)
    def total(count):
        found = 0
        for k in numba.prange(count):
            found += k
        return found

    @native
    def with_threads(count):
        return total(count)

    found = {{"threads": [with_threads(5), bool(Here.compiled)]}}
    found["vectorised"] = native(lambda n: scaled(n))(10)
    found["overloaded"] = native(lambda n: shifted(n))(10)
    found["x"] = native(lambda p: p.x)(collections.namedtuple("Point", "{fields}")(1, 2))
    GLOBAL, both = 2, native(lambda n: n * GLOBAL + helper())
    {before}
    print(json.dumps(found | {{"global": both(1.0)}}))
"""


def test_a_second_process_gets_the_code_of_its_own_helpers_and_values(run):
    first = run(PROGRAM.format(factor=2, fields="x y", before="both(1); helper(); GLOBAL = 5"))
    assert first == {
        "threads": [10, True],
        "vectorised": 20,
        "overloaded": 12,
        "x": 1,
        "global": 10,
    }
    second = run(PROGRAM.format(factor=3, fields="y x", before=""))
    assert second.pop("threads") == [10, False]  # it is loaded before numba has started any
    assert second == {"vectorised": 30, "overloaded": 13, "x": 2, "global": 4}


def test_two_builds_of_one_python_have_different_keys(monkeypatch):
    ordinary = cache.platform()
    monkeypatch.setattr(importlib.machinery, "EXTENSION_SUFFIXES", [".cpython-314t-x86_64.so"])
    assert cache.platform.__wrapped__() != ordinary


def test_all_our_own_kernels_can_be_cached():
    assert PageRank.__module__ in sys.modules
    digests = [CodeDigest(each.__wrapped__) for each in jit._all]
    assert len(digests) > 20 and all(digest.is_portable for digest in digests)


def test_a_fork_during_a_compilation_can_compile(run):
    program = """
        import signal, time
        began = threading.Event()

        class Slow(Here):
            def on_start(self, event):
                if not began.is_set():
                    began.set()
                    time.sleep(0.3)
        event.register("numba:compile", Slow())

        double = native(lambda n: 2 * n)
        threading.Thread(target=double, args=(1,)).start()
        began.wait()
        if not (child := os.fork()):
            signal.alarm(60)
            os._exit(double(1) + int(double(2.5)))
        print(os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]))
    """
    assert run(program) == 7
