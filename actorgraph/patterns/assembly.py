"""From the operations of a checked condition to the steps that `machine.py` takes."""

from __future__ import annotations

import struct
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from actorgraph.program.typed.memory import address_of
from actorgraph.temporal.conditions.given_values import DURATION
from actorgraph.temporal.conditions.operations import Operation
from actorgraph.temporal.values.clock import DATE_TYPE
from actorgraph.temporal.values.ids import text_buffers
from actorgraph.temporal.values.numbers import EXACT_INTS
from actorgraph.temporal.values.properties import BOOL, FLOAT, INT, TEXT

from . import words as at

KINDS = dict.fromkeys((INT, BOOL, DATE_TYPE, DURATION), at.INTS) | {
    FLOAT: at.FLOATS,
    TEXT: at.TEXTS,
}
_MOST_STEPS = 2**14  # a longer condition would hold up the loop, uncounted
_LOGIC = {"invert": at.NOT, "and_kleene": at.AND, "or_kleene": at.OR}
_OUTCOMES = {
    "less": 1,
    "equal": 2,
    "less_equal": 3,
    "greater": 4,
    "not_equal": 5,
    "greater_equal": 6,
}
_ARITHMETIC = {"add": at.ADD, "subtract": at.SUBTRACT, "multiply": at.MULTIPLY, "mod": at.MOD}
_ARITHMETIC |= {"divide": at.DIVIDE, "floor_divide": at.FLOOR_DIVIDE}


class Read(NamedTuple):
    """The step that gives a name's value."""

    operation: int
    slot: int
    key: int
    kind: pa.DataType


class _BeyondMachine(Exception):
    """Only Arrow can work it out."""


def register_of(value: Any, hold: Callable[[Any], Any]) -> tuple[int, int, int]:
    """For an int, a float, text or None."""
    if isinstance(value, float):
        (word,) = struct.unpack("q", struct.pack("d", value))
        return at.KNOWN if value == value else at.NULL, word, 0
    if isinstance(value, str):
        hold(text := np.frombuffer(value.encode(), np.uint8))
        return at.KNOWN, address_of(text), len(text)
    return (at.KNOWN, value, 0) if isinstance(value, int) else (at.NULL, 0, 0)


class Assembly:
    def __init__(self) -> None:
        self.steps: list[tuple[int, ...]] = []
        self.tests: list[tuple[int, ...]] = []
        self.registers: list[tuple[int, int, int]] = []
        self.held: list[Any] = []
        self._reads: Mapping[str, Read] = {}
        self._sets: dict[tuple[int, int], int] = {}

    def add(self, test: Operation, reads: Mapping[str, Read], needs: int) -> bool:
        """False, and nothing is added, if machine code cannot take it."""
        first, registers, self._reads = len(self.steps), len(self.registers), reads
        try:
            outcome, _ = self._value(test)
        except _BeyondMachine:
            del self.steps[first:], self.registers[registers:]
            return False
        self.tests.append((needs, first, len(self.steps), outcome))
        return True

    def _new(self, value: Any = None) -> int:
        self.registers.append(register_of(value, self.held.append))
        return len(self.registers) - 1

    def _step(self, operation: int, a: int, b: int, detail: int = 0) -> int:
        if len(self.steps) == _MOST_STEPS:
            raise _BeyondMachine
        self.steps.append((operation, into := self._new(), a, b, detail))
        return into

    def _value(self, node: Operation) -> tuple[int, int]:
        """Its register and its kind."""
        if node.name == "column":
            read = self._reads.get(node.detail)
            if read is None or (kind := KINDS.get(read.kind)) is None:
                raise _BeyondMachine
            return self._step(read.operation, read.slot, read.key, kind), kind
        if node.name == "constant":
            kind = KINDS.get(node.detail.type, at.INTS)
            plain = node.detail.cast(INT) if kind == at.INTS else node.detail
            return self._new(plain[0].as_py()), kind
        operands = list(map(self._value, node.operands))
        (a, kind), (b, other) = operands[0], operands[-1]
        if node.name == "among":
            return self._step(at.AMONG, a, self._set(node.detail, kind), kind), at.INTS
        if node.name == "is null" or node.detail in _LOGIC:
            return self._step(_LOGIC.get(node.detail, at.IS_NULL), a, b), at.INTS
        if kind != other or node.detail == "divide":
            a, b = (r if k == at.FLOATS else self._step(at.AS_FLOAT, r, r) for r, k in operands)
            kind = at.FLOATS
        if node.detail in _OUTCOMES:
            return self._step(at.COMPARE, a, b, kind << 3 | _OUTCOMES[node.detail]), at.INTS
        operation = _ARITHMETIC.get(node.detail.removesuffix("_checked"))
        if operation is None or (operation == at.FLOOR_DIVIDE and kind == at.FLOATS):
            raise _BeyondMachine
        return self._step(operation, a, b, kind), kind

    def _set(self, items: pa.Array, kind: int) -> int:
        if (id(items), kind) not in self._sets:
            known = items.drop_null()
            if KINDS.get(items.type) != kind:
                ends = pc.min_max(known).as_py().values() if known.type == INT else [EXACT_INTS]
                if kind != at.FLOATS or any(abs(end or 0) >= EXACT_INTS for end in ends):
                    raise _BeyondMachine
            known = known.cast((INT, FLOAT, TEXT)[kind]).sort()
            first, data = text_buffers(known) if kind == at.TEXTS else [known.to_numpy()] * 2
            block = np.array(
                [len(known), address_of(first), address_of(data), items.null_count > 0]
            )
            self.held += items, known, first, data, block
            self._sets[id(items), kind] = address_of(block)
        return self._sets[id(items), kind]
