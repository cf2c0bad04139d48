"""The daemon's TOML file: graphs with their rules, the sources they follow, and their watches."""

from __future__ import annotations

import contextlib
import importlib
import os
import tomllib
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from pydantic import BaseModel, ConfigDict, Field, StrictBool, StrictInt, StrictStr, ValidationError

from actorgraph import (
    FileSink,
    KafkaSink,
    KafkaSource,
    Pattern,
    PulsarSink,
    PulsarSource,
    Sink,
    brokers,
)
from actorgraph.errors import Error, InputError, import_extra
from actorgraph.readers import EdgeOptions
from actorgraph.readers.options import check_options

Model = TypeVar("Model", bound=BaseModel)

_PACKAGES = {"kafka": "confluent_kafka", "pulsar": "pulsar"}
_ADDRESS = {"kafka": "servers", "pulsar": "url"}
_SOURCES: dict[str, Any] = {"kafka": KafkaSource, "pulsar": PulsarSource}
_SINKS = {"kafka": KafkaSink, "pulsar": PulsarSink}
_OF_FILES = {"format", "delimiter", "header", "skip_rows", "encoding", "sheet"}


class Feed(NamedTuple):
    entry: str
    source: KafkaSource | PulsarSource
    options: dict[str, Any]


class Alarm(NamedTuple):
    entry: str
    name: str
    pattern: Pattern
    quiet_for: int | str | None
    sink: Sink | None


class GraphSetup(NamedTuple):
    """A rule that is None is left as the graph has it."""

    entry: str
    name: str
    key: str | None
    retention: int | str | None
    keep_vertices: bool
    feeds: list[Feed]
    alarms: list[Alarm]


class _Table(BaseModel):
    model_config = ConfigDict(extra="forbid")


class _File(_Table):
    graphs: dict[str, dict[str, Any]] = {}


class _Graph(_Table):
    key: StrictStr | None = Field(None, min_length=1)
    retention: StrictInt | StrictStr | None = None
    keep_vertices: StrictBool = False
    sources: list[dict[str, Any]] = []
    watches: dict[str, dict[str, Any]] = {}


class _Watch(_Table):
    shape: StrictStr
    within: StrictInt | StrictStr | None = None
    where: StrictStr | None = None
    values: dict[str, Any] | None = None
    ordered: StrictBool = True
    strict: StrictBool = True
    properties: list[StrictStr] = []
    by: list[StrictStr] | None = None
    measures: dict[str, StrictStr] | None = None
    having: StrictStr | None = None
    limit: StrictInt | None = None
    quiet_for: StrictInt | StrictStr | None = None
    sink: dict[str, Any] | None = None


@contextlib.contextmanager
def naming(entry: str) -> Iterator[None]:
    try:
        yield
    except Error as error:
        raise InputError(f"{entry}: {error}") from None


def read(path: str | os.PathLike[str]) -> list[GraphSetup]:
    """It connects to nothing. A sink's folder is relative to the file."""
    label = os.fspath(path)
    try:
        tables = tomllib.loads(Path(path).expanduser().read_bytes().decode("utf-8-sig"))
    except OSError as error:
        raise InputError(f"cannot read {label!r}: {error.strerror}. Check the path.") from None
    except UnicodeError:
        raise InputError(f"{label} is not UTF-8, as TOML has to be. Save it as that.") from None
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{label} is not valid TOML: {error}.") from None
    folder, graphs = Path(path).expanduser().parent, _checked(_File, tables, label).graphs
    return [_graph(f"{label}, graphs.{name}", name, it, folder) for name, it in graphs.items()]


def _checked(model: type[Model], table: dict[str, Any], entry: str) -> Model:
    try:
        return model.model_validate(table)
    except ValidationError as error:
        problem = min(error.errors(), key=lambda it: it["type"] != "extra_forbidden")
        name = problem["loc"][0]
        if problem["type"] == "extra_forbidden":
            raise InputError(_unknown(entry, str(name), model.model_fields)) from None
        raise InputError(f"{entry}: {name}: {problem['msg'].lower()}.") from None


def _unknown(entry: str, name: str, known: Any) -> str:
    return f"{entry}: there is no setting {name!r}. There are: {', '.join(sorted(known))}."


def _graph(entry: str, name: str, table: dict[str, Any], folder: Path) -> GraphSetup:
    graph = _checked(_Graph, table, entry)
    if graph.keep_vertices and graph.retention is None:
        raise InputError(f"{entry}: keep_vertices needs a retention.")
    feeds = [_feed(f"{entry}.sources[{k}]", dict(it)) for k, it in enumerate(graph.sources)]
    for k, feed in enumerate(feeds):
        if feed.source.topic in (earlier.source.topic for earlier in feeds[:k]):
            raise InputError(
                f"{feed.entry}: an earlier source has the topic {feed.source.topic!r}."
            )
    alarms = [_alarm(f"{entry}.watches.{n}", n, it, folder) for n, it in graph.watches.items()]
    return GraphSetup(entry, name, graph.key, graph.retention, graph.keep_vertices, feeds, alarms)


def _broker(entry: str, table: dict[str, Any], others: list[str]) -> tuple[str, dict[str, Any]]:
    """Its kind, and the arguments that name it, which are taken out of the table."""
    kinds = [kind for kind in _PACKAGES if kind in table]
    if len(kinds) != 1:
        raise InputError(f"{entry}: give one of {', '.join([*_PACKAGES, *others])}.")
    kind, address = kinds[0], _ADDRESS[kinds[0]]
    if address not in table:
        raise InputError(f"{entry}: {kind} needs {address}.")
    with naming(entry):
        import_extra(_PACKAGES[kind], kind)
    names = [name for name in (address, "client_options") if name in table]
    return kind, {"topic": table.pop(kind)} | {name: table.pop(name) for name in names}


def _feed(entry: str, table: dict[str, Any]) -> Feed:
    kind, arguments = _broker(entry, table, [])
    known = EdgeOptions.__optional_keys__ - _OF_FILES
    if unknown := table.keys() - known - {"decode"}:
        raise InputError(_unknown(entry, min(unknown), [*known, *arguments.keys() - {"topic"}]))
    with naming(entry):
        if "decode" in table:
            arguments["decode"] = _function(table.pop("decode"))
        check_options(table, known)
        source = _SOURCES[kind](**arguments)
        if kind == "kafka":
            brokers.check_kafka_options(source.client_options)
        return Feed(entry, source, table)


def _function(path: Any) -> Any:
    module, _, name = str(path).partition(":")
    try:
        return getattr(importlib.import_module(module), name)
    except (ImportError, AttributeError, ValueError, TypeError) as error:
        raise InputError(f"cannot find decode={path!r}, a 'module:function': {error}.") from None


def _alarm(entry: str, name: str, table: dict[str, Any], folder: Path) -> Alarm:
    watch = _checked(_Watch, table, entry)
    sink = None if watch.sink is None else _sink(f"{entry}.sink", dict(watch.sink), folder)
    with naming(entry):
        pattern = Pattern(**watch.model_dump(exclude={"quiet_for", "sink"}, exclude_none=True))
    return Alarm(entry, name, pattern, watch.quiet_for, sink)


def _sink(entry: str, table: dict[str, Any], folder: Path) -> Sink:
    make: Any = FileSink
    if isinstance(given := table.get("folder"), str):
        arguments = {"folder": folder / Path(given).expanduser()}
        del table["folder"]
    else:
        kind, arguments = _broker(entry, table, ["folder"])
        make = _SINKS[kind]
    known = {"format"} if make is FileSink else {"timeout"}
    if unknown := table.keys() - known:
        raise InputError(_unknown(entry, min(unknown), [*known, *arguments.keys() - {"topic"}]))
    with naming(entry):
        sink = make(**arguments, **table)
        if make is KafkaSink:
            brokers.check_kafka_options(sink.client_options)
        return sink
