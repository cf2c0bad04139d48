"""A request's body, read by the engine's readers and written to a graph exactly once."""

from __future__ import annotations

import asyncio
import contextlib
import errno
import hashlib
import json
import shutil
import tempfile
import threading
import weakref
from collections import Counter
from collections.abc import AsyncIterator, Callable, Iterator
from pathlib import Path
from typing import Any, BinaryIO

import attrs

from actorgraph import (
    Engine,
    InputError,
    JobCanceled,
    LoadProgress,
    LoadReport,
    StorageError,
    WriteBatch,
)

from .answers import encoded
from .lookup import existing_graph, found_graph

PROBLEMS_SHOWN = 20
_BYTES_AT_ONCE = 2**20


@attrs.frozen
class Upload:
    graph: str
    of_edges: bool
    deleting: bool
    options: dict[str, Any]
    key: str | None
    position: dict[str, Any] | None = None

    @property
    def kind(self) -> str:
        subject = "edge" if self.of_edges else "vertex"
        return f"{subject}_deletion" if self.deleting else subject


class Uploads:
    def __init__(self, engine: Engine) -> None:
        self.events: Counter[str] = Counter()
        self._engine = engine
        self._folder = None if engine.path is None else engine.path / "daemon" / "uploads"
        self._keys: weakref.WeakValueDictionary[Any, asyncio.Lock] = weakref.WeakValueDictionary()

    def clear(self) -> None:
        """Remove what a crash left. It blocks."""
        if self._folder is not None:
            shutil.rmtree(self._folder, ignore_errors=True)
            with _explained(self._folder):
                self._folder.mkdir(parents=True, exist_ok=True)

    async def take(self, upload: Upload, body: AsyncIterator[bytes]) -> tuple[Any, bool]:
        """The report, once the rows are on disk, and whether it is that of an earlier request."""
        terms = [upload.kind, upload.options, *([upload.position] if upload.position else [])]
        digest = hashlib.sha256(json.dumps(terms, sort_keys=True).encode())
        async with self._spooled(body, digest.update) as path:
            if upload.key is None:
                return await self._write(upload, path, ""), False
            async with self._keys.setdefault((upload.graph, upload.key), asyncio.Lock()):
                if (report := await self._earlier(upload, digest.hexdigest())) is not None:
                    return report, True
                return await self._write(upload, path, digest.hexdigest()), False

    @contextlib.asynccontextmanager
    async def _spooled(
        self, body: AsyncIterator[bytes], seen: Callable[[bytes], None]
    ) -> AsyncIterator[str]:
        run, place = self._engine.off_loop, self._folder or Path("the upload")
        files = contextlib.ExitStack()

        def create() -> tuple[BinaryIO, str]:
            descriptor, path = tempfile.mkstemp(dir=self._folder)
            files.callback(Path(path).unlink, missing_ok=True)
            return files.enter_context(open(descriptor, "wb")), path

        def write(file: BinaryIO, chunks: list[bytes]) -> None:
            for chunk in chunks:
                seen(chunk)
                file.write(chunk)
            file.flush()

        try:
            with _explained(place):
                (file, path), held, size = await run(create), [], 0
                async for chunk in body:
                    held.append(chunk)
                    size += len(chunk)
                    if size >= _BYTES_AT_ONCE:
                        await run(write, file, held)
                        held, size = [], 0
                await run(write, file, held)
                await run(file.close)  # Windows lets nobody else read it while it is open
            yield path
        finally:
            await Engine.finish(run(files.close))

    async def _earlier(self, upload: Upload, digest: str) -> Any:
        graph = await found_graph(self._engine, upload.graph)
        note = None if graph is None else graph.note(_note_name(upload))
        if note is None:
            return None
        earlier, report = json.loads(note)
        if earlier != digest:
            raise InputError(
                f"the Idempotency-Key {upload.key!r} was used for a different request to this "
                "graph. Give each write a key of its own."
            )
        return report

    async def _write(self, upload: Upload, path: str, digest: str) -> Any:
        """A new graph is made only once its rows have been read, so a refusal leaves none."""
        engine, stop = self._engine, threading.Event()
        graph = await found_graph(engine, upload.graph)
        batch = WriteBatch(graph)
        read = await engine.off_loop(_read, upload, path, batch, stop, on_cancel=stop.set)
        shown = {name: getattr(read, name)[:PROBLEMS_SHOWN] for name in ("problems", "notes")}
        report = attrs.asdict(attrs.evolve(read, **shown), filter=_is_told)
        # A row that was not written may name someone who is erased later.
        kept = {name: [row | {"value": None} for row in report[name]] for name in shown}

        def noted(duplicates: int) -> str:
            if duplicates:
                report.update(rows=read.rows - duplicates, duplicates=duplicates)
            return encoded([digest, report | kept]).decode()

        async def write() -> None:
            note = None if upload.key is None else (_note_name(upload), noted)
            noted(await target.write(batch, note, position=upload.position) or 0)

        name = upload.graph
        target = await (existing_graph(engine, name) if upload.deleting else engine.graph(name))
        # To its end even if canceled: the key must not be free while its write is on the way.
        await Engine.finish(write())
        self.events[upload.kind] += report["rows"]
        return report


def _is_told(field: attrs.Attribute[Any], value: Any) -> bool:
    """Earlier clients know of neither, so they are told only where they say something."""
    return (field.name, value) not in (("file", None), ("duplicates", 0))


def _note_name(upload: Upload) -> str:
    return f"idempotency-key:{upload.key}"


def _read(upload: Upload, path: str, batch: WriteBatch, stop: threading.Event) -> LoadReport:
    def watch(_: LoadProgress) -> None:
        if stop.is_set():
            raise JobCanceled("the load was canceled.")

    load: Any = batch.load_edges if upload.of_edges else batch.load_vertices
    try:
        return load(path, delete=upload.deleting, progress=watch, **upload.options)
    except InputError as error:
        raise InputError(str(error).replace(path, "the body")) from None


@contextlib.contextmanager
def _explained(place: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        full = error.errno in (errno.ENOSPC, errno.EDQUOT)
        reason = "the disk is full. Free some space and try again" if full else error.strerror
        raise StorageError(f"{place}: {reason or error}.") from error
