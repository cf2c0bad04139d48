"""Machine code is never taken from the cache for a function that would now mean something else."""

import importlib.machinery
import sys

from actorgraph.algorithms import PageRank
from actorgraph.temporal.kernels import jit
from actorgraph.temporal.kernels.compiling import cache
from actorgraph.temporal.kernels.compiling.digest import CodeDigest

HELPERS = """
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

    Point = collections.namedtuple("Point", "{fields}")
    functions = [lambda n: scaled(n), lambda n: shifted(n)]
    print(json.dumps([native(f)(10) for f in functions] + [native(lambda p: p.x)(Point(1, 2))]))
"""


def test_an_edited_helper_and_a_named_tuples_order_take_effect(run):
    assert run(HELPERS.format(factor=2, fields="x y")) == [20, 12, 1]
    assert run(HELPERS.format(factor=3, fields="y x")) == [30, 13, 2]


GLOBAL = """
    import numba

    @numba.njit
    def helper():
        return FACTOR

    @native
    def both(n):
        return n * FACTOR + helper()

    FACTOR = 2
    {before}
    print(json.dumps([both(1.0), bool(Here.compiled)]))
"""


def test_a_global_that_changes_between_two_signatures_is_in_the_key_of_each(run):
    assert run(GLOBAL.format(before="both(1); helper(); FACTOR = 5")) == [10, True]
    assert run(GLOBAL.format(before="")) == [4, True]
    assert run(GLOBAL.format(before="FACTOR = 5")) == [10, False]


def test_two_builds_of_one_python_have_different_keys(monkeypatch):
    ordinary = cache.platform()
    monkeypatch.setattr(importlib.machinery, "EXTENSION_SUFFIXES", [".cpython-314t-x86_64.so"])
    assert cache.platform.__wrapped__() != ordinary


def test_all_our_own_kernels_can_be_cached():
    assert PageRank.__module__ in sys.modules
    digests = [CodeDigest(each.__wrapped__) for each in jit._all]
    assert len(digests) > 20 and all(digest.is_portable for digest in digests)


def test_cached_code_may_use_numbas_threads(run):
    program = """
        import numba

        @numba.njit(parallel=True)
        def total(numbers):
            return numbers.sum()

        print(json.dumps([native(lambda a: total(a))(np.arange(5)), bool(Here.compiled)]))
    """
    assert [run(program), run(program)] == [[10, True], [10, False]]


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
