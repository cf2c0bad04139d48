"""The vote that both kinds of label propagation take. It is compiled with its caller."""

from __future__ import annotations

from typing import Any


def commonest(votes: list[tuple[Any, float]], likely: Any) -> Any:
    """The label with the most weight, the smallest of equals; `likely` if none has any.

    Sorting fixes the order of the sums, so that rounding breaks a tie the same way every time.
    It is spared once `likely` has a clear majority, as most labels soon do.
    """
    support = total = 0.0
    for label, weight in votes:
        total += weight
        support += weight if label == likely else 0.0
    if support >= 0.51 * total:
        return likely
    best, most, previous, tally = likely, 0.0, likely, 0.0
    for label, weight in sorted(votes):
        tally = tally + weight if label == previous else weight
        previous = label
        if tally > most:
            best, most = label, tally
    return best
