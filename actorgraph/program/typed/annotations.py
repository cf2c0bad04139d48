"""Reading kinds from type annotations, values and state classes."""

from __future__ import annotations

import collections.abc
import contextlib
import dataclasses
import functools
import inspect
import sys
import types
import typing
from collections.abc import Callable, Iterable
from datetime import date, datetime, timedelta
from typing import Annotated, Any, TypeAlias

import attrs
import numpy as np
from numpy.typing import NDArray

from actorgraph.errors import InputError
from actorgraph.temporal.values.clock import Instant
from actorgraph.temporal.values.duration import Length

from .containers import SetOf, dict_of, list_of
from .kinds import BOOL, DATE, DURATION, FLOAT, INT, REF, TIME, Kind, Many, Maybe, Product
from .text import TEXT

VertexRef: TypeAlias = Annotated[int | str, REF]
"""A vertex's id. In compiled code it is an int that compares as the ids do."""

Time: TypeAlias = Annotated[Instant, TIME]
"""A time on the graph's clock. In compiled code it is an int: ticks, or microseconds since 1970."""

Duration: TypeAlias = Annotated[Length, DURATION]
"""A length of time. In compiled code it is an int: ticks or microseconds."""

_SIMPLE = {bool: BOOL, int: INT, float: FLOAT, datetime: DATE, timedelta: DURATION}
_COLLECTIONS = (list, collections.abc.Sequence, collections.abc.Collection)
_KNOWN_NAMES = {"VertexRef": VertexRef, "Time": Time, "Duration": Duration, "NDArray": NDArray}
SUPPORTED = (
    "bool, int, float, str, VertexRef, Time, Duration, T | None, tuple[A, B], list[T], set[T], "
    "dict[K, V] and NDArray[dtype]"
)


def kind_of(annotation: Any) -> Kind:
    """Raises TypeError for what compiled code cannot hold."""
    origin, args = typing.get_origin(annotation), typing.get_args(annotation)
    if isinstance(annotation, tuple) and annotation:
        return Product(tuple(map(kind_of, annotation)))
    if origin is Annotated:
        return next((mark for mark in args[1:] if isinstance(mark, Kind)), None) or kind_of(args[0])
    if origin in (typing.Union, types.UnionType) and len(args) == 2 and type(None) in args:
        return Maybe(kind_of(args[args[0] is type(None)]))
    if (origin in _COLLECTIONS and args) or (origin is tuple and args[1:] == (...,)):
        return list_of(kind_of(args[0]))
    if origin in (set, frozenset, collections.abc.Set) and args:
        return SetOf(kind_of(args[0]))
    if origin in (dict, collections.abc.Mapping) and len(args) == 2:
        return dict_of(kind_of(args[0]), kind_of(args[1]))
    if origin is tuple and args:
        return kind_of(args)
    if origin in (np.ndarray, NDArray) and args:
        return _array_of((typing.get_args(args[-1]) or args[-1:])[0])
    if annotation is str:
        return TEXT
    if isinstance(annotation, type):
        if annotation in _SIMPLE:
            return _SIMPLE[annotation]
        if issubclass(annotation, np.number | np.bool_):
            return _array_of(annotation).item
    raise TypeError(f"compiled code cannot hold {getattr(annotation, '__name__', annotation)}")


def _array_of(dtype: Any) -> Many:
    dtype = np.dtype(dtype)
    if dtype.kind not in "biuf":
        raise TypeError(f"compiled code cannot hold an array of {dtype}")
    return Many({"b": BOOL, "f": FLOAT}.get(dtype.kind, INT), dtype.name, as_list=False)


def kind_of_value(value: Any, text: Kind = REF) -> Kind:
    """`text` is what a str stands for."""
    if type(value) in _SIMPLE:
        return _SIMPLE[type(value)]
    if value is None:
        return Maybe(FLOAT)
    if isinstance(value, str):
        return text
    if isinstance(value, date | np.datetime64):
        return DATE
    if isinstance(value, np.ndarray) and value.ndim == 1:
        return _array_of(value.dtype)
    if isinstance(value, tuple) and len({kind_of_value(item, text) for item in value}) > 1:
        return Product(tuple(kind_of_value(item, text) for item in value))
    if isinstance(value, tuple | list):
        return list_of(_common_kind(value, text))
    if isinstance(value, set | frozenset):
        return SetOf(_common_kind(value, text))
    if isinstance(value, dict) and value:
        return dict_of(_common_kind(value, text), _common_kind(value.values(), text))
    return kind_of(type(value))


def _common_kind(values: Iterable[Any], text: Kind) -> Kind:
    kinds = [kind_of_value(value, text) for value in values]
    return FLOAT if FLOAT in kinds else next(iter(kinds), INT)


def annotation_of(owner: type, name: str) -> Any:
    """A field's annotation, evaluated alone so that another field's cannot get in the way."""
    for cls in owner.__mro__:
        annotation = getattr(cls, "__annotations__", {}).get(name)
        if isinstance(annotation, str):
            module = getattr(sys.modules.get(cls.__module__), "__dict__", {})
            try:
                return eval(annotation, {"np": np, **_KNOWN_NAMES, **module})
            except NameError:
                return annotation
        if annotation is not None:
            return annotation
    return None


def annotations_of(function: Any) -> dict[str, Any]:
    """Those of the fields of a method's `self`, and under "return", that of its result."""
    owner: Any = type(function.__self__) if inspect.ismethod(function) else object
    found = dict(_field_annotations(owner))
    result = function.__annotations__.get("return")
    with contextlib.suppress(TypeError, NameError):
        is_text = isinstance(result, str)
        found["return"] = eval(_expression(result), function.__globals__) if is_text else result
    return found


@functools.lru_cache(maxsize=256)
def _expression(text: str) -> types.CodeType:
    return compile(text, "<annotation>", "eval")


@functools.lru_cache(maxsize=256)
def _field_annotations(owner: type) -> dict[str, Any]:
    found = {}
    for name in {name for cls in owner.__mro__ for name in getattr(cls, "__annotations__", {})}:
        with contextlib.suppress(TypeError, AttributeError):  # it is meant for type checkers only
            found[name] = annotation_of(owner, name)
    return found


@attrs.frozen
class StateField:
    """`kind` is None for a type that only plain code can hold; `fault` then says why."""

    name: str
    kind: Kind | None
    default: Callable[[], Any] | None
    fault: str = ""


def state_fields(state: type | None) -> tuple[StateField, ...]:
    if state is None:
        return ()
    if isinstance(state, type) and attrs.has(state):
        defaults = {f.name: _attrs_default(f.default) for f in attrs.fields(state)}
    elif dataclasses.is_dataclass(state):
        defaults = {f.name: _dataclass_default(f) for f in dataclasses.fields(state)}
    else:
        raise InputError(f"state must be an attrs class or a dataclass, not {state!r}.")
    return tuple(_field(name, annotation_of(state, name), make) for name, make in defaults.items())


def _attrs_default(default: Any) -> Callable[[], Any] | None:
    if default is attrs.NOTHING:
        return None
    return default.factory if hasattr(default, "takes_self") else lambda: default


def _dataclass_default(field: dataclasses.Field[Any]) -> Callable[[], Any] | None:
    if field.default_factory is not dataclasses.MISSING:
        return field.default_factory
    return None if field.default is dataclasses.MISSING else lambda: field.default


def _field(name: str, annotation: Any, default: Callable[[], Any] | None) -> StateField:
    try:
        if annotation in (None, np.ndarray) and default is not None:
            return StateField(name, kind_of_value(default()), default)
        kind = kind_of(annotation)
    except TypeError as error:
        return StateField(name, None, default, str(error))
    if default is not None and default() is None and not isinstance(kind, Maybe):
        kind = Maybe(kind)
    return StateField(name, kind, default)
