"""The decisions between supersteps, as a plain object: reports in, orders out."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple


class Report(NamedTuple):
    """What one partition did in one step."""

    ran: int
    votes: int
    sent_to: tuple[int, ...]  # a parcel went to each
    sent: int
    received: int
    partials: dict[str, Any]


class ParcelsDue(NamedTuple):
    """The parcels that the last step sent to one partition: their tag, and how many."""

    tag: int
    parcels: int


class Barrier:
    """Only partitions with something to do take part in a step, so a step costs what they do.

    Each is told how many parcels to wait for, so it does not matter whether they or the order to
    begin arrive first.
    """

    def __init__(self, partitions: int) -> None:
        self.due = [0] * partitions
        self.halted = False
        self.tag = 0  # of the parcels due

    def due_at(self, partition: int) -> ParcelsDue:
        return ParcelsDue(self.tag, self.due[partition])

    def participants(self, messaged_only: bool) -> list[int]:
        return [k for k, parcels in enumerate(self.due) if parcels or not messaged_only]

    def close(self, reports: Sequence[Report]) -> None:
        """End a step. It has halted if every vertex that ran voted to, or if none ran."""
        self.drop()
        for report in reports:
            for to in report.sent_to:
                self.due[to] += 1
        self.halted = all(report.votes == report.ran for report in reports)

    def drop(self) -> None:
        """No parcel is due any more. A partition lets go of them when it next looks for mail."""
        self.due = [0] * len(self.due)

    @property
    def silent(self) -> bool:
        return not any(self.due)
