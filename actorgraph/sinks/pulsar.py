"""The sink that publishes to a Pulsar topic."""

from __future__ import annotations

import contextlib
import math
import threading
import time
from collections.abc import Mapping
from typing import Any

import attrs
import pyarrow as pa

from actorgraph import brokers
from actorgraph.errors import Error, import_extra

from .formats.json_rows import json_rows
from .protocol import SinkWriter

_ENCODED_AT_ONCE = 1024
_SENT_AT_ONCE = 64  # about a millisecond of Python, after which the loop gets the GIL
_IN_FLIGHT = 2048


@attrs.frozen
class PulsarSink:
    """One message for each row, a JSON object, with the job's id as its property `job_id`.

    The job is done when the broker has acknowledged them all. It needs the extra `pulsar`, and
    connects only when a job starts, as in `await table.write_to(sink)`.

    Args:
        topic: The topic's name.
        url: The broker's.
        timeout: The job fails if the broker is silent for so many seconds.
        client_options: They go to `pulsar.Client`: authentication and TLS, say.

    Example:
        >>> PulsarSink("ranks", url="pulsar://127.0.0.1:6650").topic
        'ranks'
    """

    topic: str
    url: str = "pulsar://localhost:6650"
    timeout: float = attrs.field(default=5, kw_only=True)
    client_options: Mapping[str, Any] = attrs.field(factory=dict, kw_only=True, repr=False)

    def __attrs_post_init__(self) -> None:
        brokers.check_topic(self.topic, self.client_options)
        brokers.check_url(self.url)
        brokers.check_timeout(self.timeout)

    def open(self, job_id: str, partitions: int) -> SinkWriter:
        return _TopicWriter(self, job_id)


class _TopicWriter:
    def __init__(self, sink: PulsarSink, job_id: str) -> None:
        pulsar = import_extra("pulsar", "pulsar")
        self._sink, self._properties, self._ok = sink, {"job_id": job_id}, pulsar.Result.Ok
        self._answered = threading.Condition()
        self._sent = self._acknowledged = 0
        self._refusal: str | None = None
        self._client = brokers.pulsar_client(sink.url, sink.timeout, sink.client_options)
        try:
            self._producer = self._client.create_producer(
                sink.topic,
                send_timeout_millis=math.ceil(sink.timeout * 1000),
                max_pending_messages=2 * _IN_FLIGHT,
                max_pending_messages_across_partitions=0,
                block_if_queue_full=True,
                batching_enabled=True,
            )
        except pulsar.PulsarException as error:
            self._close()
            if isinstance(error, pulsar.Timeout | pulsar.ConnectError):
                raise Error(
                    f"no Pulsar broker answered at {sink.url}. Check the url, and that the broker "
                    f"is running; if it is only slow, raise timeout={sink.timeout}."
                ) from error
            raise Error(f"cannot publish to {sink.topic!r} at {sink.url}: {error}.") from error

    def write(self, partition: int, rows: pa.Table) -> None:
        for first in range(0, rows.num_rows, _ENCODED_AT_ONCE):
            messages = json_rows(rows.slice(first, _ENCODED_AT_ONCE)).cast(pa.large_binary())
            for at in range(0, len(messages), _SENT_AT_ONCE):
                self._wait(unanswered=_IN_FLIGHT)
                for message in messages.slice(at, _SENT_AT_ONCE).to_pylist():
                    self._sent += 1
                    self._producer.send_async(message, self._on_answer, self._properties)
                time.sleep(0)

    def commit(self) -> None:
        self._wait(unanswered=0)
        self._close()

    def abort(self) -> None:
        self._close()

    def _close(self) -> None:
        # Not `shutdown`: it keeps the GIL while it waits for callbacks, which need the GIL.
        with contextlib.suppress(Exception):
            self._client.close()

    def _on_answer(self, result: Any, message_id: Any) -> None:
        """Runs on the client's thread, where an exception would end the process."""
        with self._answered:
            if result == self._ok:
                self._acknowledged += 1
            elif self._refusal is None:
                self._refusal = result.name
            self._answered.notify()

    def _wait(self, unanswered: int) -> None:
        with self._answered:
            while self._refusal is None and self._sent - self._acknowledged > unanswered:
                if not self._answered.wait(self._sink.timeout + 1):
                    self._refusal = "Timeout"
        if self._refusal is not None:
            raise Error(
                f"the Pulsar broker at {self._sink.url} did not take every row "
                f"({self._refusal}). It acknowledged {self._acknowledged:,}, which stay in "
                f"{self._sink.topic!r}."
            )
