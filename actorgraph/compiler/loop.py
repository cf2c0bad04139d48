"""The loop around a compiled body."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numba
from numba.extending import intrinsic

from actorgraph.program.routine import Access
from actorgraph.program.typed import memory
from actorgraph.program.typed.kinds import INT, Product
from actorgraph.program.typed.memory import WORD, load, pointer, store

from . import (
    any_and_all,  # noqa: F401
    kernel,
)
from . import layout as cells
from .calls import edge_calls, held, state_calls, vertex_calls  # noqa: F401  (they register)
from .calls.global_calls import self_type
from .calls.handles import EdgeType, StateType, VertexType
from .calls.overloads import operation
from .calls.reading import reader
from .calls.writing import checked_writer
from .copying import Copies
from .layout import INFERRED, RESULT_TYPE, RESULTS, SENT_HEAP, Layout
from .source import Source
from .values.refusing import refusal
from .values.structs import make

# A negative count asks the kernel to mark the cells of the resources that it needs.
_LOOP = """\
def run(table, count):
    if count < 0:
        mark_needs(table)
    forget_held(table, 0)
    slots = load(table, {cells.SLOTS})
    for call in range(count):
        if load_flag(table, {cells.STOP}):
            break
        slot = load_int32(slots, call)
        store(table, {cells.CALL}, call)
        if uses_votes():
            store(table, {cells.VOTED}, 0)
        if uses_hashes():
            store(table, {cells.DRAWS}, 0)
        {keep}(body({arguments}){place})
        check_held(table, 0)
        write_back(table, slot)
        if uses_votes():
            store(table, {cells.VOTES}, load(table, {cells.VOTES}) + load(table, {cells.VOTED}))
    let_held_go(table, 0)
"""
_SOURCE = f"load_int32(load(table, {cells.SOURCES}), call)"
_ARGUMENTS = {
    "self": "make(SELF, (table,))",
    "vertex": "make(VERTEX, (table, slot))",
    "source": f"make(SOURCE, (table, {_SOURCE}))",
    "state": "make(STATE, (table,))",
    "value": f"read_value(load(table, {cells.VALUES}) + call * VALUE_SIZE)",
    "edge": f"make(EDGE, (table, *read_edge(load(table, {cells.EDGES}) + call * 24), 0, 0))",
}


def loop_for(layout: Layout, source: Source, version: str) -> Callable[[int, int], None]:
    if version != kernel.compiler_digest():
        raise RuntimeError("actorgraph has been upgraded since the process that asks was started")
    arguments = (("self",) if source.owner is not None else ()) + layout.arguments
    text = _LOOP.format(
        cells=cells,
        arguments=", ".join(_ARGUMENTS[name] for name in arguments),
        keep="keep" if layout.role.result else "",
        place=", table, call" if layout.role.result else "",
    )
    # Loading the machine code imports the module that it names, so it does not name this one.
    scope: dict[str, Any] = _names(layout, source) | {"__name__": kernel.__name__}
    exec(compile(text, "<actorgraph kernel>", "exec"), scope)
    scope["run"].__qualname__ = f"run_{version}_{layout.digest}"  # machine code is linked by name
    return scope["run"]


def _names(layout: Layout, source: Source) -> dict[str, Any]:
    @intrinsic
    def mark_needs(typing: Any, table: Any) -> Any:
        # Code is emitted after the whole body has been typed, so the needs are complete by now.
        def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            for cell in sorted(layout.needs):
                builder.store(WORD(1), pointer(builder, args[0], WORD(cell)))
            return context.get_dummy_value()

        return numba.none(numba.int64), emit

    def uses(resource: str) -> Any:
        @intrinsic
        def is_needed(typing: Any) -> Any:
            def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
                return context.get_constant(numba.boolean, layout.cells[resource,] in layout.needs)

            return numba.boolean(), emit

        return is_needed

    def on_held(action: Any) -> Any:
        @intrinsic
        def act(typing: Any, table: Any, slot: Any) -> Any:
            def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
                for each in held.in_use(context, builder, layout, args[0]):
                    action(each, args[1])
                return context.get_dummy_value()

            return numba.none(numba.int64, numba.int64), emit

        return act

    code = source.function.__code__
    place = f"{code.co_filename}, line {code.co_firstlineno}"
    access, copies = layout.role.access, Copies(layout, source)
    return {
        "load": load,
        "store": store,
        "load_int32": memory.load_int32,
        "make": make,
        "load_flag": memory.load_flag,
        "mark_needs": mark_needs,
        "uses_votes": uses("votes"),
        "uses_hashes": uses("hashes"),
        "forget_held": on_held(lambda each, _: each.forget()),  # a run that raised has left some
        "check_held": on_held(lambda each, _: each.check_not_shared(place)),
        "write_back": on_held(held.Held.write_back),
        "let_held_go": on_held(lambda each, _: each.let_go()),
        "body": copies.of(source.function),
        "keep": _keeper(layout) if layout.role.result else None,
        "read_value": reader(layout.reads) if layout.reads else None,
        "read_edge": reader(Product((INT, INT, INT))),
        "VALUE_SIZE": 8 * layout.reads.width if layout.reads else 0,
        "SELF": self_type(layout, source.methods, copies) if source.owner is not None else None,
        "VERTEX": VertexType(layout, access),
        "SOURCE": VertexType(layout, Access.FAR),
        "EDGE": EdgeType(layout, (access, False)),
        "STATE": StateType(layout),
    }


def _keeper(layout: Layout) -> Any:
    """`keep(result, table, call)`: store what a filter or a map returned."""

    def keep(result: Any, table: int, call: int) -> None:
        """Exists in machine code alone."""

    @operation(keep)
    def typed(result: Any, table: Any, call: Any) -> Any:
        if layout.role.result == "test":
            return lambda result, table, call: store(load(table, RESULTS), call, 1 if result else 0)
        sorts = (numba.types.Boolean, numba.types.Integer, numba.types.Float)
        inferred = next((k for k, sort in enumerate(sorts) if isinstance(result, sort)), None)
        if layout.sends is None and inferred is None:
            raise refusal("declare what it returns: @compiled(message=tuple[int, float]), say.")
        kind = layout.sends or INFERRED[inferred or 0]
        write, size = checked_writer(kind, SENT_HEAP, result, "its result"), 8 * kind.width
        code = inferred or 0

        def keep_value(result: Any, table: int, call: int) -> None:
            store(table, RESULT_TYPE, code)
            write(table, load(table, RESULTS) + call * size, result)

        return keep_value

    return keep
