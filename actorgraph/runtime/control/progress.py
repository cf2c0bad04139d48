"""How far a job has come in one window: all that the interpreter saves in a checkpoint."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import attrs

from actorgraph.program.global_state import GlobalState, Total, after_step
from actorgraph.program.routine import Moment
from actorgraph.temporal.history.selection import Selection

from .barrier import Barrier


@attrs.define
class Progress:
    window: int
    selection: Selection
    barrier: Barrier
    stage: int = 0
    superstep: int = 0
    vertex_count: int = 0
    vertices_at_start: int = 0
    converged: bool = True
    totals: dict[str, Total] = attrs.field(factory=dict)
    sent: int = 0  # messages
    received: int = 0
    last_recall: int = -1  # its stage
    saved_at: int = 0  # the superstep of the last checkpoint

    # Within the stage:
    rounds: int = 0  # of an iterate
    ended: bool = False  # whether that has come to its own end, rather than to a limit
    own_rounds: dict[int, int] = attrs.field(factory=dict)  # of each partition, without barriers
    partials: list[dict[str, Any]] = attrs.field(factory=list)  # not yet published

    def moment(self, barrier_free: bool = False) -> Moment:
        return Moment(self.superstep, self.vertex_count, self.totals, barrier_free)

    def state(self, may_declare: bool = False) -> GlobalState:
        return GlobalState(self.totals, self.vertex_count, may_declare=may_declare)

    def end_step(self, partials: Sequence[dict[str, Any]], steps: int = 1) -> None:
        """Publish the step's totals. No message is under way unless the step says so after this."""
        if self.totals:
            self.totals = after_step(self.totals, partials, self.superstep)
        self.superstep += steps
        self.barrier.drop()

    def next_stage(self) -> None:
        self.stage += 1
        self.rounds, self.ended, self.own_rounds, self.partials = 0, False, {}, []
