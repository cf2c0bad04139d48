"""A worker's part in a compiled iterate on gathered windows: it prepares `round_loop.py`."""

from __future__ import annotations

import functools
import logging
from typing import Any, NamedTuple

import numpy as np

from actorgraph.compiler import layout as cells
from actorgraph.compiler.runner import Binding, CompiledRunner
from actorgraph.errors import CompileError, ProgramError
from actorgraph.program.collective import Pause
from actorgraph.program.context import not_in_view
from actorgraph.program.global_state import Total, failure_between_steps
from actorgraph.program.mail import HEADER, Sent
from actorgraph.program.routine import Moment, Routine, name_of
from actorgraph.program.typed import kinds
from actorgraph.runtime.messages.combining import RULES
from actorgraph.runtime.messages.pushing import NO_RULE, edge_addresses
from actorgraph.runtime.messages.routing import Parcel, arrived
from actorgraph.runtime.messages.traversal import routes_of
from actorgraph.temporal.kernels.arrays import Int64s, Words
from actorgraph.temporal.views.topology import DIRECTIONS

from . import round_loop as loop
from . import total_words
from .stepping import id_of
from .worker import RoutineHandle, Worker

_log = logging.getLogger("actorgraph")


class Order(NamedTuple):
    step: RoutineHandle
    until: RoutineHandle | None  # if it is compiled
    has_until: bool
    messaged_only: bool
    barrier_free: bool
    # For each window that is to run. Kernels read the types of the first one's totals.
    windows: list[tuple[int, int, int, int]]  # its place, its steps, rounds allowed, parcels due
    totals: list[dict[str, Total]]


class Rounds(NamedTuple):
    """What one window has done. `outcome` is one of the loop's."""

    rounds: int
    outcome: int
    sent: int
    received: int
    parcels: int
    totals: dict[str, Total]


async def run_rounds(worker: Worker, order: Order) -> list[Rounds] | None:
    """None if Python is to take the next round: for its totals, or while the compiler works."""
    step, until = worker.routine(order.step), order.until and worker.routine(order.until)

    async def run() -> list[Rounds] | None:
        await Pause()
        return _run(worker, step, until, order)

    return await worker.together(run())


def _run(worker: Worker, step: Routine, until: Routine | None, order: Order) -> list[Rounds] | None:
    scope, spec, runner, sample = worker.scope, step.compiled, worker.runner(step), order.totals[0]
    assert spec is not None and isinstance(runner, CompiledRunner)
    totals = total_words.as_words(order.totals)
    if totals is None or _is_coming(worker, step, until, sample):
        return None
    binding, test = runner.bind(sample), _bound_test(worker, until, sample)
    parcels, held, mail, windows = _mail(worker, step, order)
    routes = [k for k, way in enumerate(DIRECTIONS) if ("route", way) in binding.needs]
    edges = edge_addresses(scope.frame, {*routes, *(routes_of(mail) if len(mail) else ())})
    rule = RULES[spec.combine] if spec.combine else NO_RULE
    how = order.messaged_only, not order.barrier_free, order.has_until, rule
    control = np.array([*how, 0, 0, 0], np.int64)
    kernels = np.array([_kernel_row(bound, sample) for bound in (binding, test)], np.int64)
    sending: Any = _floating(spec.combine and spec.reads), spec.sends.width if spec.sends else 1
    arrays: Any = scope.frame.members, scope.refs, edges, worker.alarm, *worker.delivery.scratch
    with runner.switch:
        status = loop.run_rounds(windows, totals, kernels, control, mail, *sending, *arrays)
    del held  # the mail points into their arrays
    if control[loop.FAULT]:
        _raise(worker, step, until, binding, control, status)
    sent, reports = runner.take_sent(binding), []
    as_id = functools.partial(id_of, worker) if scope.frame.slots.text else None
    values = iter(total_words.values_of(totals, as_id) if sample else ())
    for (window, *_), row, before, parcel in zip(
        order.windows, windows.tolist(), order.totals, parcels, strict=True
    ):
        first, end, _, _, rounds, outcome, read, unread = row[loop.MAIL :]
        after = {name: before[name].with_value(next(values)) for name in sample}
        received = read + parcel.messages if parcel else read
        if rounds:
            parcel = None
            if sent is not None and first < end:
                own = Sent(sent.rows[first:end], sent.kind, sent.combine, sent.heap)
                parcel = Parcel(own, unread, True)
        worker.unread[window] = [(0, parcel)] if parcel else []
        reports.append(Rounds(rounds, outcome, read + unread, received, bool(parcel), after))
    return reports


@functools.lru_cache(256)
def _floating(kind: kinds.Kind | None) -> np.ndarray:
    return np.array([leaf == kinds.FLOAT for _, leaf in kind.leaves()] if kind else [], np.bool_)


def _is_coming(
    worker: Worker, step: Routine, until: Routine | None, totals: dict[str, Total]
) -> bool:
    """Each is asked, so that all are ordered."""
    runner, test = worker.runner(step), until and worker.runner(until)
    assert step.compiled is not None and isinstance(runner, CompiledRunner)
    coming = runner.is_coming(totals, step.compiled.reads)
    coming |= runner.has_small_frame and loop.run_rounds.code.is_coming()
    return (isinstance(test, CompiledRunner) and test.is_coming(totals, None)) or coming


def _bound_test(worker: Worker, until: Routine | None, totals: dict[str, Total]) -> Binding | None:
    """None leaves it to Python, which is what calls it on a large view."""
    if until is None or until in worker.uncompilable:
        return None
    try:
        runner = worker.runner(until)
        assert isinstance(runner, CompiledRunner)
        return runner.bind(totals)
    except CompileError as error:
        worker.uncompilable.add(until)
        _log.warning("%s runs as Python: %s", name_of(until.function), error)
        return None


def _kernel_row(binding: Binding | None, totals: dict[str, Total]) -> list[int]:
    if binding is None:
        return [0, 0] + [0, -1] * len(totals)
    row = [binding.kernel.address, binding.buffers.address]
    for name, total in totals.items():
        reads = total_words.TYPES[type(total.value)] if ("total", name) in binding.needs else -1
        row += binding.layout.cells.get(("total", name), 0), reads
    return row


def _mail(
    worker: Worker, reader: Routine, order: Order
) -> tuple[list[Any], list[Sent], Words, Words]:
    """Each window's parcel; those in the reader's type, and their rows; and the loop's windows."""
    spec, cuts, end = reader.compiled, worker.cuts().tolist(), 0
    assert spec is not None
    parcels, typed, windows = [], [], []
    none = np.zeros((0, HEADER + (spec.reads.width if spec.reads else 0)), np.int64)
    for window, superstep, allowed, due in order.windows:
        parcel, first = worker.unread[window][0][1] if due else None, end
        if parcel is not None:
            sent = parcel.sent
            assert isinstance(sent, Sent)
            if sent.kind is None or sent.kind != spec.reads:
                sent = arrived(0, parcel, worker.window(window), worker.scope, worker.names)
                sent = worker.delivery.typed(sent, spec.reads, reader)
            typed.append(sent)
            end += len(sent.rows)
        parcels.append(parcel)
        # What it sends in another type than it reads is converted between the rounds.
        allowed = allowed if spec.reads == spec.sends else 1
        windows.append((cuts[window], cuts[window + 1], first, end, superstep, allowed, 0, 0, 0, 0))
    return (
        parcels,
        typed,
        np.concatenate([none, *(sent.rows for sent in typed)]),
        np.array(windows, np.int64),
    )


def _raise(
    worker: Worker,
    step: Routine,
    until: Routine | None,
    binding: Binding,
    control: Int64s,
    status: tuple[int, int],
) -> None:
    if control[loop.FAULT] == loop.LOST_MESSAGE:
        ref = control[loop.DETAIL : loop.DETAIL + 1]
        raise ProgramError(not_in_view(worker.names.ids(ref)[0].as_py() or ref.item()))
    superstep = binding.table.item(cells.SUPERSTEP)
    try:
        loop.raise_again(*status)
    except Exception as error:
        if control[loop.FAULT] == loop.UNTIL_RAISED and until is not None:
            raise failure_between_steps(name_of(until.function), superstep + 1, error) from error
        runner = worker.runner(step)
        assert isinstance(runner, CompiledRunner)
        raise runner.failure(Moment(superstep, 0, {}), control.item(loop.SLOT), error)  # noqa: B904
