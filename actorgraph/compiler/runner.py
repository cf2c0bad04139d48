"""Running a compiled routine on one partition's vertices."""

from __future__ import annotations

from typing import Any

import numpy as np

from actorgraph.errors import CompileError
from actorgraph.program.global_state import NOTHING, Total
from actorgraph.program.mail import HEADER, Sent
from actorgraph.program.routine import STEP, Moment, Outcome, Sliced, Work
from actorgraph.program.scope import Scope
from actorgraph.program.typed.kinds import Kind, Maybe, Names
from actorgraph.program.typed.memory import address_of
from actorgraph.program.typed.packed import Packed, arrays_in
from actorgraph.program.typed.text import TEXT
from actorgraph.program.vertex_state import VertexState
from actorgraph.temporal.kernels.compiling.interpreting import give_way
from actorgraph.temporal.kernels.compiling.waiting import raise_if_stopped
from actorgraph.temporal.kernels.memo import lazy

from . import layout as cells
from .arguments import Arguments
from .back_edges import StopSwitch
from .buffers import Buffers
from .interpreted import InterpretedRunner
from .kernel import kernel_for, machine_code
from .layout import FLOAT_SEEN, INT_SEEN, Layout, Resource
from .resources import arrays_for

INTERPRETED_EVENTS = 2**14  # a built-in does not wait for the compiler in a frame of no more


class Binding:
    """A kernel, with a table that points at what it needs of one scope."""

    def __init__(self, layout: Layout, arguments: Arguments, scope: Scope, names: Names) -> None:
        self.layout, self.kernel = layout, kernel_for(layout, arguments.source)
        self.buffers = Buffers(layout.size)
        self.table = table = self.buffers.table
        self.kernel.run(self.buffers.address, -1)
        self.needs = layout.resources_at(np.flatnonzero(table).tolist())
        self._arguments, self._scope, self._names = arguments, scope, names
        self._held: list[Any] | None = None

    def provide(self) -> None:
        if self._held is not None:
            return
        held: list[Any] = []
        layout, given = self.layout, self._arguments.texts
        texts = [given[key.label] if key.is_field else key.label for key in layout.keys]
        constants = [None if key.is_field else key.label for key in layout.keys]
        for resource in self.needs:
            cell = layout.cells[resource]
            self.table[cell] = 0
            if resource[0] == "text":
                text = texts[resource[1]]
                place = constants.index(text) if text in constants else cells.UNMATCHED
                self.table[cell] = cells.IS_NONE if text is None else place
            elif resource[0] == "spelt":
                held.append(Packed.of(Maybe(TEXT), [texts[resource[1]]], None))
                self.table[cell] = address_of(held[-1].words)
            elif resource[0] == "named":
                if (text := texts[resource[1]]) is not None and self._scope.frame.slots.text:
                    self.table[cell : cell + 2] = 1, self._names.refs([text])[0]
            elif resource[0] == "field":
                kind = dict(layout.fields)[resource[1]]
                held.append(self._arguments.packed(resource[1], self._names, kind))
                self.table[cell] = address_of(held[-1].words)
            elif resource[0] not in ("state", "total", "route", "votes"):
                for k, array in enumerate(arrays_for(self._scope, resource, layout.keys, texts)):
                    held.append(np.ascontiguousarray(array))
                    self.table[cell + k] = address_of(held[-1])
        self._held = held


class CompiledRunner:
    def __init__(
        self, arguments: Arguments, scope: Scope, state: VertexState, names: Names
    ) -> None:
        self._arguments, self._routine = arguments, arguments.routine
        self._scope, self._state, self._names = scope, state, names
        self._bindings: dict[Any, Binding] = {}
        self.switch = StopSwitch()

    def stop(self) -> None:
        self.switch.stop()
        for binding in list(self._bindings.values()):
            binding.table[cells.STOP] = 1

    def _binding(self, totals: dict[str, Total], reads: Kind | None) -> Binding:
        key = self._arguments.totals(totals), reads
        if key not in self._bindings:
            layout = self._arguments.layout(self._scope.frame.snapshot.schema, *key)
            self._bindings[key] = Binding(layout, self._arguments, self._scope, self._names)
        return self._bindings[key]

    @lazy
    def has_small_frame(self) -> bool:
        frame = self._scope.frame
        return max(len(frame.topology.src), len(frame.slots)) <= INTERPRETED_EVENTS

    def is_coming(self, totals: dict[str, Total], reads: Kind | None) -> bool:
        """Whether its kernel is being compiled, and Python is to stand in meanwhile.

        A user's body always waits, since only the compiler can tell whether it is valid.
        """
        key = self._arguments.totals(totals), reads
        if key in self._bindings or not (self._arguments.source.is_ours and self.has_small_frame):
            return False
        layout = self._arguments.layout(self._scope.frame.snapshot.schema, *key)
        return machine_code(layout, self._arguments.source).is_coming(urgent=True)

    @lazy
    def _stand_in(self) -> InterpretedRunner:
        return InterpretedRunner(self._routine, self._scope, self._state, self._names)

    def _interpret(self, work: Work) -> Outcome:
        calls = self._stand_in.run(work)
        try:
            while True:
                next(calls)
                if give_way():
                    raise_if_stopped()
        except StopIteration as end:
            return end.value

    def prepare(self) -> None:
        for field in self._routine.fields:
            self._state.as_packed(field)

    def far_needs(self, totals: dict[str, Total]) -> list[tuple[str, str]]:
        if self._scope.frame.slots.count == 1:  # there is no ghost, and so no cause to wait
            return []
        layout = (binding := self._binding(totals, None)).layout
        found: list[Resource] = binding.needs
        keys = [layout.keys[r[2]] for r in found if r[:2] == ("values", "vertex")]
        texts = [self._arguments.texts[key.label] if key.is_field else key.label for key in keys]
        degrees = [("degree", r[1]) for r in found if r[0] == "degrees"]
        return degrees + [("property", text) for text in texts if text]

    def bind(self, totals: dict[str, Total]) -> Binding:
        """A step's kernel, for a caller that fills in its work and the totals' values itself."""
        spec = self._routine.compiled
        assert spec is not None
        binding = self._binding(totals, spec.reads if self._routine.role == STEP else None)
        self.prepare()
        self._provide(binding)
        return binding

    def _provide(self, binding: Binding) -> None:
        binding.provide()
        binding.table[cells.STOP] |= self.switch.stopped
        for resource in binding.needs:
            if resource[0] == "state":
                words = self._state.packed[resource[1]].words
                binding.table[binding.layout.cells[resource]] = address_of(words)

    def run(self, work: Work) -> Sliced[Outcome]:
        yield from ()
        routine, moment, count = self._routine, work.moment, len(work.slots)
        spec = routine.compiled
        assert spec is not None
        reads = work.values.kind if isinstance(work.values, Packed) else None
        reads = spec.reads if routine.role == STEP else reads
        if self.is_coming(moment.totals, reads):
            return self._interpret(work)
        binding = self._binding(moment.totals, reads)
        layout, table = binding.layout, binding.table
        self.prepare()
        width = layout.sends.width if layout.sends else 1
        results = np.zeros((count if routine.role.result else 0, width), np.int64)
        if count:
            self._provide(binding)
            held = self._point_at(binding, work, results)
            try:
                with self.switch:
                    binding.kernel.run(binding.buffers.address, count)
            except Exception as error:
                raise self.failure(moment, work.slots[table[cells.CALL]], error)  # noqa: B904
            del held
        values = None
        if routine.role.result == "value":
            kind = layout.sends or cells.INFERRED[table[cells.RESULT_TYPE]]
            values = Packed(kind, results, binding.buffers.take(cells.SENT_HEAP))
        return Outcome(
            table.item(cells.VOTES) if count else 0,
            self.take_sent(binding),
            _partials(binding, moment.totals) if layout.totals else {},
            results.ravel()[:count] != 0 if routine.role.result == "test" else None,
            values,
        )

    def failure(self, moment: Moment, slot: int, error: Exception) -> Exception:
        if isinstance(
            error, StopIteration
        ):  # numba's min and max say "nothing" as an iterator would
            error = ValueError("min() or max() of an empty sequence")
        failure = self._scope.failure(self._routine, moment, slot, error)
        return CompileError(str(failure)) if isinstance(error, CompileError) else failure

    def take_sent(self, binding: Binding) -> Sent | None:
        """End a call of the kernel: what it has written now belongs to the state and the caller."""
        spec, sends = self._routine.compiled, binding.layout.sends
        assert spec is not None
        self._keep_state_arrays(binding.buffers.take(cells.STATE_HEAP))
        heap = binding.buffers.take(cells.SENT_HEAP)
        if not heap and sends and arrays_in(sends):  # it says that each reader needs its own copy
            heap = [np.zeros(0, np.int64)]
        rows = binding.buffers.take_rows(cells.SENT, HEADER + (sends.width if sends else 1))
        return Sent(rows, sends, spec.combine_of_sent, heap) if len(rows) else None

    def _point_at(self, binding: Binding, work: Work, results: np.ndarray) -> list[Any]:
        """Fill the cells that change from call to call, and return what they point at."""
        table, moment, inbox = binding.table, work.moment, work.inbox
        table[cells.VOTES] = 0
        table[cells.SUPERSTEP] = -1 if moment.barrier_free else moment.superstep
        table[cells.VERTEX_COUNT] = moment.vertex_count
        arrays = {cells.SLOTS: work.slots, cells.SOURCES: work.sources, cells.EDGES: work.edges}
        if len(results):
            arrays[cells.RESULTS] = results
        if isinstance(work.values, Packed):
            arrays[cells.VALUES] = work.values.words
        if inbox is not None:
            arrays |= {cells.QUEUE_OFFSETS: inbox.offsets, cells.QUEUE_PICKS: inbox.picks}
            if isinstance(inbox.values, Packed):
                arrays[cells.QUEUE_VALUES] = inbox.values.words
        held: list[Any] = []
        for resource in binding.needs:
            if resource[0] == "total":
                kind = next(kind for name, _, kind in binding.layout.totals if name == resource[1])
                assert kind is not None
                held.append(Packed.of(kind, [moment.totals[resource[1]].value], self._names))
                arrays[binding.layout.cells[resource]] = held[-1].words
        for cell, array in arrays.items():
            if array is not None:
                held.append(np.ascontiguousarray(array))
                table[cell] = address_of(held[-1])
        return held

    def _keep_state_arrays(self, blocks: list[np.ndarray]) -> None:
        for field in self._routine.fields if blocks else ():
            column = self._state.packed[field.name]
            if arrays_in(column.kind):
                column.heap += blocks
                column.collect_garbage()


def _partials(binding: Binding, totals: dict[str, Total]) -> dict[str, Any]:
    table, partials = binding.table, {}
    logged = binding.buffers.take_rows(cells.TALLIES, 2)
    for name, _, _ in binding.layout.totals:
        partial, total = NOTHING, totals[name]
        for lane, dtype in ((INT_SEEN, np.int64), (FLOAT_SEEN, np.float64)):
            cell = binding.layout.cells["total", name] + lane
            if table[cell]:
                table[cell] = 0
                partial = total.add(partial, table.view(dtype).item(cell + 1))
            elif len(logged):
                partial = total.add_all(partial, logged[logged[:, 0] == cell, 1].view(dtype))
        if partial is not NOTHING:
            partials[name] = partial
    return partials
