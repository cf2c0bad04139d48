"""Refusing a change to a list or an array that state has been given a copy of.

In plain code the state and the variable are one object, so each would see the other's changes.
"""

from __future__ import annotations

import weakref
from collections.abc import Iterator
from typing import Any, NamedTuple

from numba import types
from numba.extending import is_jitted

from actorgraph.compiler.values.items import ItemsType
from actorgraph.compiler.values.lists import is_flat
from actorgraph.compiler.values.methods import PREFIX
from actorgraph.compiler.values.refusing import refusal
from actorgraph.temporal.kernels.internals.passes import definition, flow_of, ir

from .routing import IN_PLACE, known_value

_CHANGING = {
    *("append", "extend", "insert", "remove", "pop", "clear", "reverse", "sort", "fill", "add"),
    *("discard", "update", "setdefault", "popitem", "intersection_update", "difference_update"),
    "symmetric_difference_update",
}
_PASSING_ON = {"phi", "cast", "build_tuple", "exhaust_iter", "static_getitem", "getitem"}

# The places of the arguments that each helper changes. It is typed before its caller.
_changed: weakref.WeakKeyDictionary[Any, set[int]] = weakref.WeakKeyDictionary()


def _is_simple(kind: Any) -> bool:
    """A read-only list is not, since state that is given it has a list that can be changed."""
    return is_flat(kind) and not isinstance(kind, ItemsType)


class _Names(NamedTuple):
    """The variables for what was stored, those for the state's copy, and which has changed."""

    stored: frozenset[str]
    copies: frozenset[str] = frozenset()
    has_changed: bool = False
    outdated_by: int | None = None  # the id of a change to what was stored


class _Aliases:
    def __init__(self, state: Any) -> None:
        self._function, self._types = state.func_ir, state.typemap
        self._flow = flow_of(self._function)

    def statements(self) -> Iterator[tuple[int, int, Any]]:
        for label, block in self._function.blocks.items():
            for at, statement in enumerate(block.body):
                yield label, at, statement

    def _method(self, call: Any) -> tuple[Any, str]:
        found = definition(self._function, call.func)
        is_method = getattr(found, "op", None) == "getattr"
        return (found.value, found.attr.removeprefix(PREFIX)) if is_method else (None, "")

    def _key(self, owner: Any, index: Any) -> str | None:
        """Of state, if that is what this names."""
        kind = index and self._types[index.name]
        is_state = hasattr(self._types[owner.name], "copies") and hasattr(kind, "literal_value")
        return kind.literal_value if is_state else None

    def store(self, statement: Any) -> tuple[Any, str, Any] | None:
        """The vertex, the key and the value, if it sets state."""
        call = _expression(statement, "call")
        if isinstance(statement, ir.SetItem | ir.StaticSetItem):
            index = statement.index if isinstance(statement, ir.SetItem) else statement.index_var
            owner, value = statement.target, statement.value
        elif call and len(call.args) == 2 and self._method(call)[1] == "set_state":
            owner, (index, value) = self._method(call)[0], call.args
        else:
            return None
        return (owner, key, value) if (key := self._key(owner, index)) else None

    def key_read(self, statement: Any) -> str | None:
        if read := _expression(statement, "getitem", "static_getitem"):
            return self._key(read.value, read.index if read.op == "getitem" else read.index_var)
        call = _expression(statement, "call")
        if call and call.args and self._method(call)[1].startswith("get_state"):
            return self._key(self._method(call)[0], call.args[0])
        return None

    def sources(self, statement: Any) -> set[str]:
        """The variables whose objects its target may share."""
        if not isinstance(statement, ir.Assign) or _is_simple(self._types[statement.target.name]):
            return set()
        if isinstance(statement.value, ir.Var):
            return {statement.value.name}
        value = _expression(statement, *_PASSING_ON)
        if value and value.op.endswith("getitem"):
            return {value.value.name}
        return {variable.name for variable in value.list_vars()} if value else set()

    def changed(self, statement: Any) -> set[str]:
        if isinstance(statement, ir.SetItem | ir.StaticSetItem):
            return {statement.target.name}
        if change := _expression(statement, "inplace_binop"):
            return {change.lhs.name}
        if not (call := _expression(statement, "call")):
            return set()
        (owner, name), callee = self._method(call), known_value(self._function, call.func)
        if name in _CHANGING:
            return {owner.name}
        if callee is not None and id(callee) in IN_PLACE:
            return {call.args[0].name}
        if is_jitted(callee):
            places: Any = _changed.get(callee.py_func, range(len(call.args)))
        else:
            helper = getattr(owner and self._types[owner.name], "helpers", {}).get(name)
            places = [place - helper[1] for place in _changed.get(helper[0], ())] if helper else ()
        return {arg.name for place, arg in enumerate(call.args) if place in places}

    def behind(self, name: str) -> set[str]:
        """It, and the variables that it came from."""
        names, size = {name}, 0
        while size < len(names):
            size = len(names)
            for _, _, statement in self.statements():
                if isinstance(statement, ir.Assign) and statement.target.name in names:
                    names |= self.sources(statement)
        return names

    def check_after(self, label: int, at: int, key: str, value: Any) -> None:
        names = self.behind(value.name)
        assigned = (s for _, _, s in self.statements() if isinstance(s, ir.Assign))
        twins = frozenset({self.key_read(s) for s in assigned if s.target.name in names} - {key})
        pending, seen = [(label, at + 1, _Names(frozenset(names)), twins - {None})], set()
        while pending:
            seen.add(visit := pending.pop())
            label, first, held, twins = visit
            for statement in self._function.blocks[label].body[first:]:
                if (store := self.store(statement)) and store[1] == key:
                    break
                twins = twins - {store[1]} if store else twins
                held = self._past(statement, key, held, twins)
            else:
                ahead = ((after, 0, held, twins) for after, _ in self._flow.successors(label))
                pending += [visit for visit in ahead if visit not in seen]

    def _past(self, statement: Any, key: str, held: _Names, twins: frozenset[Any]) -> _Names:
        changed, sources = self.changed(statement), self.sources(statement)
        has_changed = held.has_changed or bool(changed & held.copies)
        target = {statement.target.name} if isinstance(statement, ir.Assign) else set()
        is_read = bool(({v.name for v in statement.list_vars()} - target) & held.stored)
        outdated_by = held.outdated_by or (id(statement) if changed & held.stored else None)
        read = self.key_read(statement)
        # A copy that is out of date does no harm if it is replaced before anything can see it.
        is_seen = read == key or self._lets_others_look(statement)
        is_seen = is_seen or any(variable.name in held.copies for variable in statement.list_vars())
        if (outdated_by and is_seen) or (has_changed and (is_read or twins)):
            change = next((s for _, _, s in self.statements() if id(s) == outdated_by), statement)
            raise refusal(
                f"the state {key!r} was given a copy of this, where plain code would share it. "
                "Assign it after the last change, or assign a copy of your own.",
                change.loc,
            )
        is_stored = sources & held.stored or read in twins
        is_copy = sources & held.copies or read == key
        return _Names(
            held.stored | target if is_stored else held.stored - target,
            held.copies | target if is_copy else held.copies - target,
            has_changed,
            outdated_by,
        )

    def _lets_others_look(self, statement: Any) -> bool:
        call = _expression(statement, "call")
        is_given = call and any(hasattr(self._types[arg.name], "copies") for arg in call.args)
        return bool(is_given) or isinstance(statement, ir.Return)


def _expression(statement: Any, *ops: str) -> Any:
    value = statement.value if isinstance(statement, ir.Assign) else None
    return value if isinstance(value, ir.Expr) and value.op in ops else None


def check_aliases(state: Any) -> None:
    kinds: dict[str, types.Type] = state.typemap
    if all(map(_is_simple, kinds.values())):
        _changed[state.func_id.func] = set()
        return
    aliases, changed = _Aliases(state), set()
    for label, at, statement in aliases.statements():
        changed |= {name for name in aliases.changed(statement) if not _is_simple(kinds[name])}
        if store := aliases.store(statement):
            vertex, key, value = store
            if not _is_simple(kinds[value.name]) and kinds[vertex.name].copies(
                key, kinds[value.name]
            ):
                aliases.check_after(label, at, key, value)
    roots = {root for name in changed for root in aliases.behind(name)}
    _changed[state.func_id.func] = {
        s.value.index
        for _, _, s in aliases.statements()
        if isinstance(s, ir.Assign) and isinstance(s.value, ir.Arg) and s.target.name in roots
    }
