"""What an engine's folder records of a job, so that another process can resume it."""

from __future__ import annotations

import base64
import pickle
import shutil
from pathlib import Path
from typing import Any

import attrs

from actorgraph.errors import InputError
from actorgraph.query.plan import Windows
from actorgraph.query.program import Program
from actorgraph.query.query import Query
from actorgraph.temporal.history.summary import Summary
from actorgraph.temporal.storage import disk
from actorgraph.temporal.storage.sealing import paced, sealed, unsealed
from actorgraph.temporal.values.calendars import RELEASED, Calendar
from actorgraph.temporal.values.id_set import IdSet
from actorgraph.temporal.values.zones import read_zone, zone_name

RECORD = "record"
_PIECE = 2**18  # bytes; encoding more at once would keep the GIL from the loop


def pack(value: Any) -> str | None:
    """None for what cannot be rebuilt by import."""
    try:
        return base64.b64encode(pickle.dumps(value, protocol=5)).decode()
    except Exception:
        return None


def pack_soon(arguments: list[Any]) -> str | list[Any] | None:
    """Many ids cannot change any more, so they can wait to be packed off the loop."""
    return arguments if arguments and isinstance(arguments[0], IdSet) else pack(arguments)


def unpack(text: str | list[str] | None, advice: str) -> Any:
    try:
        pieces = text if isinstance(text, list) else [text or ""]
        return pickle.loads(b"".join(map(base64.b64decode, pieces)))
    except Exception as error:
        raise InputError(f"this job cannot be rebuilt by import. {advice}") from error


@attrs.frozen
class JobRecord:
    graph: str  # its key
    summary: Summary  # the snapshot
    calls: list[tuple[str, Any]]  # with packed arguments, or until written, any with an IdSet
    options: dict[str, Any]  # the sink is packed
    zone: str | None = None  # None from before zones, and "" for one that only the calls can hold

    @classmethod
    def of(cls, graph: str, summary: Summary, query: Query, options: dict[str, Any]) -> JobRecord:
        """A dict at the end of a call's arguments holds those that go by keyword."""
        packed = [(call.name, pack_soon([*call.args, dict(call.keywords)])) for call in query]
        return cls(graph, summary, packed, options | {"sink": pack(options["sink"])})

    def in_zone(self, calendar: Calendar) -> JobRecord:
        try:
            return attrs.evolve(self, zone=zone_name(calendar.zone))
        except InputError:
            return attrs.evolve(self, zone="")

    def with_its_windows(self, program: Program) -> Program:
        """The rows of finished windows are kept by number, so the rest must lie on their grid."""
        if self.zone == "":
            return program
        calendar = RELEASED if self.zone is None else Calendar(read_zone(self.zone))
        meanings = (
            attrs.evolve(it, zone=calendar) if isinstance(it, Windows) else it
            for it in program.meanings
        )
        return program._replace(meanings=tuple(meanings))

    def sink(self) -> Any:
        return unpack(self.options["sink"], "Pass its sink again, as sink=...")

    def table(self, graph: Any, algorithm: Any) -> Any:
        """Make the calls again. `algorithm`, if given, takes the place of the job's last one."""
        made, calls = graph, list(self.calls)
        names = [name for name, _ in calls]
        if "tabularise" in names:  # as the first two releases wrote `execute`
            at = names.index("tabularise")
            calls[at - 1 : at + 1] = [("execute", calls[at][1])]
        algorithms = [k for k, (name, _) in enumerate(calls) if name in ("transform", "execute")]
        for k, (name, packed) in enumerate(calls):
            if algorithm is not None and [k] == algorithms[-1:]:
                arguments = [algorithm]
            else:
                what = "algorithm" if k in algorithms else "table"
                arguments = unpack(packed, f"Pass its {what} again: resume(id, {what}).")
            keywords = arguments.pop() if arguments and isinstance(arguments[-1], dict) else {}
            made = getattr(made, name)(*arguments, **keywords)
        return made

    def write(self, folder: Path) -> None:
        data = attrs.asdict(self, recurse=False) | {"summary": self.summary.to_json()}
        data["calls"] = [(name, self._packed(arguments)) for name, arguments in self.calls]
        disk.make_folder(folder)
        with disk.replacing(folder / RECORD) as file:
            file.write(sealed(data))

    def _packed(self, arguments: Any) -> str | list[Any] | None:
        """Many ids are stored as an Arrow array, in pieces. A graph that has no ids needs none."""
        if not isinstance(arguments, list):
            return arguments
        kind = self.summary.schema.ids
        data = pickle.dumps([[] if kind is None else arguments[0].array(kind), *arguments[1:]], 5)
        firsts = range(0, len(data), _PIECE)
        return paced([base64.b64encode(data[k : k + _PIECE]).decode() for k in firsts], 1)

    @classmethod
    def read(cls, folder: Path) -> JobRecord:
        with disk.explained(folder / RECORD):
            data = unsealed((folder / RECORD).read_bytes(), folder / RECORD)
        return cls(**(data | {"summary": Summary.from_json(data["summary"])}))


def unfinished(jobs: Path) -> list[Path]:
    """The folders of recorded jobs. Those that a crash left half made or half removed go."""
    found = sorted(jobs.glob("*"))
    for folder in found:
        if not (folder / RECORD).exists():
            shutil.rmtree(folder, ignore_errors=True)
    return [folder for folder in found if (folder / RECORD).exists()]


def erase(folder: Path) -> None:
    disk.remove([folder / RECORD])
    shutil.rmtree(folder, ignore_errors=True)
