"""The loop that takes a window through all the rounds of an iterate, in machine code.

It is compiled once for all programs, and calls a step's kernel by its address.
"""

from __future__ import annotations

import numba
import numpy as np

from actorgraph.compiler import layout as cells
from actorgraph.program.mail import HEADER, TO_REF, TO_SLOT
from actorgraph.program.typed.memory import load, load_flag, store
from actorgraph.runtime.messages.combining import FLOATING, fold_rows
from actorgraph.runtime.messages.pushing import NO_RULE, deliver, receivers
from actorgraph.temporal.kernels.arrays import (
    Bools,
    Int32s,
    Int64s,
    MutInt32s,
    MutInt64s,
    MutWords,
    Words,
)
from actorgraph.temporal.kernels.internals.calling import call_kernel, propagate
from actorgraph.temporal.kernels.jit import kernel

from .total_words import CARRY, TYPE, VALUE, publish

# A window's row. The caller gives the first six; MAIL and MAIL_END then name what it has sent.
FIRST, END, MAIL, MAIL_END, SUPERSTEP, ALLOWED, ROUNDS, OUTCOME, READ, UNREAD, COLUMNS = range(11)
GOES_ON, ENDED, UNTESTED = range(3)  # outcomes; after the last, Python has yet to call `until`

# The cells of `control`. The last three say what went wrong.
MESSAGED_ONLY, BY_VOTES, HAS_UNTIL, RULE, FAULT, DETAIL, SLOT, CONTROLS = range(8)
LOST_MESSAGE, STEP_RAISED, UNTIL_RAISED = 1, 2, 3

# The two rows of `kernels`, for the step and for `until`. For each total there follow its cell,
# and the type in which the kernel reads it: -1 where it does not.
CODE, TABLE, TOTALS = range(3)


@kernel
def raise_again(status: int, raised: int) -> None:
    """Apart from the loop, because numba frees no array of a function that raises."""
    propagate(status, raised)


@numba.njit
def _resolve(rows: int, end: int, stride: int, members: Int32s, refs: Int64s) -> int:
    """Address each row that names a ref to its slot. Gives the first for no member, or 0."""
    for row in range(rows, end, stride):
        if load(row, 0) == TO_REF:
            ref, low, high = load(row, 1), 0, len(members)
            while low < high:
                middle = (low + high) >> 1
                low, high = (middle + 1, high) if refs[members[middle]] < ref else (low, middle)
            if low == len(members) or refs[members[low]] != ref:
                return row
            store(row, 0, TO_SLOT)
            store(row, 1, members[low])
    return 0


@numba.njit
def _point_at_totals(kernel: Int64s, totals: Words, vertices: int) -> bool:
    """False if one has another type than the kernel was compiled to read."""
    store(kernel[TABLE], cells.VERTEX_COUNT, vertices)
    for k in range(len(totals)):
        cell, reads = kernel[TOTALS + 2 * k], kernel[TOTALS + 2 * k + 1]
        if reads >= 0:
            if totals[k, TYPE] != reads or totals[k, CARRY]:
                return False
            store(kernel[TABLE], cell, totals[k].ctypes.data + 8 * VALUE)
    return True


@kernel
def run_rounds(
    windows: MutWords,
    totals: MutWords,
    kernels: Words,
    control: MutInt64s,
    mail: MutWords,
    floating: Bools,
    sent_width: int,
    members: Int32s,
    refs: Int64s,
    adjacency: Int64s,
    alarm: Int64s,
    counts: MutInt64s,
    joined: MutInt64s,
    touched: MutInt32s,
) -> tuple[int, int]:
    """Take each window as far as it may go, or until the `alarm`. Gives `_call`'s last outcome.

    `adjacency` has the addresses of offsets and targets for each route. `floating` says which of a
    message's words are floats. A window's last round leaves its rows in the step's buffer.
    """
    step, until = kernels[0], kernels[1]
    in_turn, verdict = np.arange(len(counts), dtype=np.int32), np.zeros(1, np.int64)
    table, edges, each = step[TABLE], adjacency.ctypes.data, len(totals) // len(windows)
    stride, sent_stride, kept = 8 * mail.shape[1], 8 * (HEADER + sent_width), 0
    scalar_rule = control[RULE] + FLOATING * floating[0] if len(floating) == 1 else NO_RULE
    scalar_rule = NO_RULE if control[RULE] == NO_RULE else scalar_rule
    if until[CODE]:
        store(until[TABLE], cells.SLOTS, in_turn.ctypes.data)
        store(until[TABLE], cells.RESULTS, verdict.ctypes.data)
    for w in range(len(windows)):
        window, own_totals = windows[w], totals[w * each : (w + 1) * each]
        own = members[window[FIRST] : window[END]]
        rows = np.int64(mail.ctypes.data) + stride * window[MAIL]
        end = np.int64(mail.ctypes.data) + stride * window[MAIL_END]
        while window[ROUNDS] < window[ALLOWED] and _point_at_totals(step, own_totals, len(own)):
            store(table, cells.SUPERSTEP, window[SUPERSTEP] + window[ROUNDS])
            lost = _resolve(rows, end, stride, own, refs)
            if lost:
                control[FAULT], control[DETAIL] = LOST_MESSAGE, load(lost, 1)
                return 0, 0
            for_all, scratch = not control[MESSAGED_ONLY], (counts, joined, touched)
            slots, offsets, picks, values, messages = deliver(
                rows, end, stride, edges, scalar_rule, own, for_all, False, *scratch
            )
            if scalar_rule != NO_RULE:
                picks, words = in_turn, values.reshape(-1, 1)
            else:  # a copy, as a step writes over its mail
                words = np.empty(((end - rows) // stride, stride // 8 - HEADER), np.int64)
                for place in range(len(words)):
                    for word in range(words.shape[1]):
                        words[place, word] = load(rows + place * stride, HEADER + word)
                if control[RULE] != NO_RULE:
                    words = fold_rows(offsets, picks, words, floating, control[RULE])
            store(table, cells.QUEUE_PICKS, picks.ctypes.data)
            store(table, cells.QUEUE_VALUES, words.ctypes.data)
            store(table, cells.QUEUE_OFFSETS, offsets.ctypes.data)
            store(table, cells.SLOTS, slots.ctypes.data)
            store(table, cells.VOTES, 0)
            store(table, cells.SENT, load(table, cells.SENT_START) + kept)
            status, raised = call_kernel(step[CODE], table, len(slots))
            # Numba frees an array after its last mention, though its address may still be in use.
            control[DETAIL] = len(offsets) + len(picks) + len(words)
            if status:
                control[FAULT], control[SLOT] = STEP_RAISED, slots[load(table, cells.CALL)]
                return status, raised
            rows, end = load(table, cells.SENT_START) + kept, load(table, cells.SENT)
            window[READ] += messages if window[ROUNDS] else 0  # only what it has sent itself
            window[ROUNDS] += 1
            for k in range(each):
                publish(own_totals[k].ctypes.data, table, step[TOTALS + 2 * k])
            if load(table, cells.VOTES) == len(slots) if control[BY_VOTES] else rows == end:
                window[OUTCOME] = ENDED
            elif until[CODE] and _point_at_totals(until, own_totals, len(own)):
                status, raised = call_kernel(until[CODE], until[TABLE], 1)
                if status:
                    control[FAULT], control[DETAIL] = UNTIL_RAISED, w
                    return status, raised
                window[OUTCOME] = ENDED if verdict[0] else GOES_ON
            elif control[HAS_UNTIL]:
                window[OUTCOME] = UNTESTED
            if window[OUTCOME] or load_flag(alarm.ctypes.data, 0) or load_flag(table, cells.STOP):
                break
        if window[ROUNDS]:
            for row in range(rows, end, sent_stride):
                _, first, last = receivers(row, edges)
                window[UNREAD] += last - first
            window[MAIL], kept = kept // sent_stride, kept + end - rows
            window[MAIL_END] = kept // sent_stride
            if load_flag(alarm.ctypes.data, 0) or load_flag(table, cells.STOP):
                break
    return 0, len(verdict) + len(in_turn)
