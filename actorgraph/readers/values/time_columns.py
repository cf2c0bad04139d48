"""Telling a time column by its values, and joining a date with its time of day."""

from __future__ import annotations

import itertools
from collections.abc import Mapping

import pyarrow as pa
import pyarrow.compute as pc

from actorgraph.temporal.values.properties import TEXT

from .cells import all_match, as_text, mask, matches
from .date_patterns import EVIDENT, TIME_OF_DAY
from .dates import NO_DATE, parse_dates

# Seconds from 1990 to 2039, or the same in a finer unit; or a date of eight digits.
_EPOCH = (
    r"(?:6[3-9]\d{7}|[7-9]\d{8}|1\d{9}|2[01]\d{8})(?:\.\d+|(?:\d{3}){0,3})"
    r"|(?:19|20)\d\d(?:0[1-9]|1[0-2])(?:0[1-9]|[12]\d|3[01])"
)


def are_dates(cells: pa.Array) -> bool:
    day_first, month_first = parse_dates(cells, EVIDENT)
    short = mask(matches(cells, r"\d\d?/\d\d?/\d\d(?: .*)?"))
    return bool(((day_first != NO_DATE) | (month_first != NO_DATE) | short).sum() * 2 > len(cells))


def are_times_of_day(cells: pa.Array) -> bool:
    timed = mask(matches(cells, f"(?i:{TIME_OF_DAY})")) & mask(matches(cells, r"(?i:.*[:m].*)"))
    return bool(timed.sum() * 2 > len(cells))


def likelier_time(columns: Mapping[int, pa.Array]) -> int | None:
    """Of three columns, the first or the second if its numbers look more like times."""
    epochs = [p for p, cells in columns.items() if len(cells) and all_match([cells], _EPOCH)]
    first, _, last = columns
    if epochs:
        return epochs[0] if len(epochs) == 1 and epochs[0] != last else None
    if not all_match(columns.values(), r"\d{1,18}"):
        return None
    # A list of contacts: the first column only rises, and the other two share their values.
    a, b, c = ([int(cell) for cell in cells.to_pylist()] for cells in columns.values())
    rising = [all(x <= y for x, y in itertools.pairwise(column)) for column in (a, c)]
    times, ends, others = set(a), set(b), set(c)
    apart = len(times) > 2 and len(times & ends) * 10 <= min(len(times), len(ends))
    alike = len(ends & others) * 3 >= len(ends | others)
    if len(a) > 3 and rising == [True, False] and apart and alike:
        return first
    in_order = rising[0] and (not rising[1] or len(times) < len(a))
    return first if len(a) >= 10 and in_order and apart and _are_of_one_range(b, c, a) else None


def _are_of_one_range(some: list[int], others: list[int], outsiders: list[int]) -> bool:
    """Whether two columns' numbers lie together, as ids do, and those of a third do not.

    A list that is sorted by its sources begins with the least ids, so just below them is inside.
    """
    low, high = min(*some, *others), max(*some, *others)
    shared = min(max(some), max(others)) - max(min(some), min(others))
    beyond = max(2 * (max(outsiders) - high), low - max(outsiders))
    gap = max(min(outsiders) - high, low - max(outsiders))
    return (shared * 5 >= high - low and beyond > high - low) or gap > 10 * (high - low)


def with_time_of_day(days: pa.Array, times: pa.Array) -> pa.Array:
    """As the text of one column that holds both."""
    midnight = r"[T ]00:00(?::00(?:\.0+)?)?Z?$"
    dates = pc.replace_substring_regex(pc.utf8_trim_whitespace(as_text(days)), midnight, "")
    return pc.binary_join_element_wise(dates, as_text(times), pa.scalar(" ", TEXT))
