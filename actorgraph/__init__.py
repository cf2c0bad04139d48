"""A temporal graph engine for asyncio, with vertex programs compiled to machine code."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from actorgraph import blocking as blocking
    from actorgraph import cursor as cursor
    from actorgraph.algorithm import Algorithm, Chain, Identity, question
    from actorgraph.client import RemoteEngine, connect
    from actorgraph.collectives.pieces import join_pieces
    from actorgraph.collectives.time_slice import TimeSlice
    from actorgraph.compiler.decorator import compiled, native
    from actorgraph.engine import Engine
    from actorgraph.errors import (
        CompileError,
        DaemonError,
        Error,
        InputError,
        JobCanceled,
        JobTimeout,
        ProgramError,
        StorageError,
    )
    from actorgraph.frontier import FrontierAlgorithm, FrontierGraph
    from actorgraph.graph import Graph, GraphSchema
    from actorgraph.index.event_index import EventIndex, SliceIndex
    from actorgraph.jobs.job import Job, JobStatus
    from actorgraph.pattern import Pattern
    from actorgraph.program.edge import Edge
    from actorgraph.program.global_state import GlobalState
    from actorgraph.program.part import Part
    from actorgraph.program.typed.annotations import Duration, Time, VertexRef
    from actorgraph.program.vertex import Vertex
    from actorgraph.query.subset import VertexSubset
    from actorgraph.readers import LoadProblem, LoadProgress, LoadReport
    from actorgraph.results.description import Description, PropertySummary
    from actorgraph.results.result import Result
    from actorgraph.results.row import Row
    from actorgraph.runtime.ingest.write_batch import WriteBatch
    from actorgraph.sinks import FileSink, KafkaSink, PulsarSink, Sink, SinkWriter
    from actorgraph.sources import KafkaSource, PulsarSource, Source
    from actorgraph.table import Table
    from actorgraph.temporal.values.properties import EVENTS
    from actorgraph.view import Sweep, View
    from actorgraph.watch import Watch

__version__ = "0.1.0"

__all__ = [
    "EVENTS",
    "Algorithm",
    "Chain",
    "CompileError",
    "DaemonError",
    "Description",
    "Duration",
    "Edge",
    "Engine",
    "Error",
    "EventIndex",
    "FileSink",
    "FrontierAlgorithm",
    "FrontierGraph",
    "GlobalState",
    "Graph",
    "GraphSchema",
    "Identity",
    "InputError",
    "Job",
    "JobCanceled",
    "JobStatus",
    "JobTimeout",
    "KafkaSink",
    "KafkaSource",
    "LoadProblem",
    "LoadProgress",
    "LoadReport",
    "Part",
    "Pattern",
    "ProgramError",
    "PropertySummary",
    "PulsarSink",
    "PulsarSource",
    "RemoteEngine",
    "Result",
    "Row",
    "Sink",
    "SinkWriter",
    "SliceIndex",
    "Source",
    "StorageError",
    "Sweep",
    "Table",
    "Time",
    "TimeSlice",
    "Vertex",
    "VertexRef",
    "VertexSubset",
    "View",
    "Watch",
    "WriteBatch",
    "compiled",
    "connect",
    "join_pieces",
    "native",
    "question",
]

# A name is imported on first use, so that `actorgraph --help` does not wait for numba.
_NAMES = {
    "algorithm": "Algorithm Chain Identity question",
    "client": "RemoteEngine connect",
    "collectives.pieces": "join_pieces",
    "collectives.time_slice": "TimeSlice",
    "compiler.decorator": "compiled native",
    "engine": "Engine",
    "errors": "CompileError DaemonError Error InputError JobCanceled JobTimeout ProgramError "
    "StorageError",
    "frontier": "FrontierAlgorithm FrontierGraph",
    "graph": "Graph GraphSchema",
    "index.event_index": "EventIndex SliceIndex",
    "jobs.job": "Job JobStatus",
    "pattern": "Pattern",
    "program.edge": "Edge",
    "program.global_state": "GlobalState",
    "program.part": "Part",
    "program.typed.annotations": "Duration Time VertexRef",
    "program.vertex": "Vertex",
    "query.subset": "VertexSubset",
    "readers": "LoadProblem LoadProgress LoadReport",
    "results.description": "Description PropertySummary",
    "results.result": "Result",
    "results.row": "Row",
    "runtime.ingest.write_batch": "WriteBatch",
    "sinks": "FileSink KafkaSink PulsarSink Sink SinkWriter",
    "sources": "KafkaSource PulsarSource Source",
    "table": "Table",
    "temporal.values.properties": "EVENTS",
    "view": "Sweep View",
    "watch": "Watch",
}
_MODULES = {name: module for module, names in _NAMES.items() for name in names.split()}

if not TYPE_CHECKING:  # a type checker would take any misspelt name for one of these

    def __getattr__(name: str) -> Any:
        if name in ("blocking", "cursor"):
            return importlib.import_module(f"actorgraph.{name}")
        if name not in _MODULES:
            raise AttributeError(f"module 'actorgraph' has no attribute {name!r}")
        value = getattr(importlib.import_module(f"actorgraph.{_MODULES[name]}"), name)
        return globals().setdefault(name, value)

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__, "blocking", "cursor"})
