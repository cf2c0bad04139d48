"""The loop around a compiled body, and its machine code."""

from __future__ import annotations

import functools
import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numba
from numba.extending import intrinsic

from actorgraph.program.routine import Access
from actorgraph.program.typed import memory
from actorgraph.program.typed.kinds import INT, Product
from actorgraph.program.typed.memory import WORD, load, pointer, store
from actorgraph.temporal.kernels.compiling.digest import build_mark
from actorgraph.temporal.kernels.compiling.machine_code import MachineCode
from actorgraph.temporal.kernels.compiling.recipe import Recipe
from actorgraph.temporal.kernels.compiling.waiting import Stopped
from actorgraph.temporal.kernels.internals.stored_code import address_of_code

from . import layout as cells
from .calls import edge_calls, vertex_calls  # noqa: F401  (they register with numba)
from .calls.codec import checked_writer, reader
from .calls.global_calls import self_type
from .calls.handles import EdgeType, StateType, VertexType, make, refusal
from .calls.overloads import operation
from .diagnosis import compile_error
from .layout import INFERRED, RESULT_TYPE, RESULTS, SENT_HEAP, Layout
from .source import Source


class Kernel(NamedTuple):
    """`run(table, count)`, and the address of its machine code, for other machine code to call."""

    run: Callable[[int, int], None]
    address: int


# A negative count asks the kernel to mark the cells of the resources that it needs.
_LOOP = """\
def run(table, count):
    if count < 0:
        mark_needs(table)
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
        if uses_votes():
            store(table, {cells.VOTES}, load(table, {cells.VOTES}) + load(table, {cells.VOTED}))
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

_kernels: dict[str, MachineCode] = {}


def machine_code(layout: Layout, source: Source) -> MachineCode:
    if layout.digest not in _kernels:
        version = _compiler_digest()
        recipe = Recipe(
            f"{source.function.__qualname__} {version} {layout.digest}",
            (numba.int64, numba.int64),
            (layout, source, version),
            source.names,
            f"{__name__}:{_loop.__name__}",
            source.is_portable,
        )
        _kernels.setdefault(layout.digest, MachineCode(recipe))
    return _kernels[layout.digest]


def kernel_for(layout: Layout, source: Source) -> Kernel:
    try:
        machine_code(layout, source).get()
    except Stopped:
        raise
    except Exception as error:
        _kernels.pop(layout.digest, None)
        raise compile_error(source, error) from error
    return _kernel_of(machine_code(layout, source))


@functools.cache
def _kernel_of(ready: MachineCode) -> Kernel:
    return Kernel(ready.code.entry_point, address_of_code(ready.code))


@functools.cache
def _compiler_digest() -> str:
    """Machine code made by another version of this package is never reused."""
    package = Path(__file__).parents[1]
    files = [*package.glob("compiler/**/*.py"), *package.glob("program/**/*.py")]
    files.append(package / "temporal" / "values" / "ids.py")
    files += package.glob("temporal/kernels/internals/*.py")
    try:
        source = b"".join(path.read_bytes() for path in sorted(files))
    except OSError:  # a frozen application, or a zip file
        source = ascii(build_mark(package)).encode()
    return hashlib.sha256(source).hexdigest()[:12]


def _loop(layout: Layout, source: Source, version: str) -> Callable[[int, int], None]:
    if version != _compiler_digest():
        raise RuntimeError("actorgraph has been upgraded since the process that asks was started")
    arguments = (("self",) if source.owner is not None else ()) + layout.arguments
    text = _LOOP.format(
        cells=cells,
        arguments=", ".join(_ARGUMENTS[name] for name in arguments),
        keep="keep" if layout.role.result else "",
        place=", table, call" if layout.role.result else "",
    )
    scope: dict[str, Any] = _names(layout, source) | {"__name__": __name__}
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

    access = layout.role.access
    return {
        "load": load,
        "store": store,
        "load_int32": memory.load_int32,
        "make": make,
        "load_flag": memory.load_flag,
        "mark_needs": mark_needs,
        "uses_votes": uses("votes"),
        "uses_hashes": uses("hashes"),
        "body": source.copy_of(source.function),
        "keep": _keeper(layout) if layout.role.result else None,
        "read_value": reader(layout.reads) if layout.reads else None,
        "read_edge": reader(Product((INT, INT, INT))),
        "VALUE_SIZE": 8 * layout.reads.width if layout.reads else 0,
        "SELF": self_type(layout, source) if source.owner is not None else None,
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
