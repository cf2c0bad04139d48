"""The sink that publishes to a Kafka topic."""

from __future__ import annotations

import math
import time
from collections.abc import Mapping
from typing import Any

import attrs
import pyarrow as pa

from actorgraph import brokers
from actorgraph.errors import Error, import_extra

from .formats.json_rows import json_rows
from .protocol import SinkWriter

_SENT_AT_ONCE = 256  # about a millisecond of Python, after which the loop gets the GIL
_IN_FLIGHT = 2**14


@attrs.frozen
class KafkaSink:
    """One message for each row, a JSON object, with the job's id as its header `job_id`.

    The job is done when the brokers have acknowledged them all. It needs the extra `kafka`, and
    connects only when a job starts, as in `await table.write_to(sink)`.

    Args:
        topic: The topic's name.
        servers: The brokers to ask first, as "HOST:PORT,HOST:PORT".
        timeout: The job fails if a message is not acknowledged within so many seconds.
        client_options: They go to `confluent_kafka.Producer`: authentication and TLS, say.

    Example:
        >>> KafkaSink("alerts", "127.0.0.1:9092").topic
        'alerts'
    """

    topic: str
    servers: str
    timeout: float = attrs.field(default=10, kw_only=True)
    client_options: Mapping[str, Any] = attrs.field(factory=dict, kw_only=True, repr=False)

    def __attrs_post_init__(self) -> None:
        brokers.check_topic(self.topic, self.client_options)
        brokers.check_servers(self.servers)
        brokers.check_timeout(self.timeout)

    def open(self, job_id: str, partitions: int) -> SinkWriter:
        return _TopicWriter(self, job_id)


class _TopicWriter:
    def __init__(self, sink: KafkaSink, job_id: str) -> None:
        self._failure = import_extra("confluent_kafka", "kafka").KafkaException
        self._sink, self._headers = sink, {"job_id": job_id}
        self._refusals: list[str] = []
        refusals = self._refusals  # so that the producer does not keep this writer alive
        options = {
            "message.timeout.ms": max(math.ceil(sink.timeout * 1000), 100),
            "delivery.report.only.error": True,
            "on_delivery": lambda error, _: refusals.append(error.str()) if error else None,
        }
        self._producer = brokers.kafka_client(
            "Producer", sink.servers, options | dict(sink.client_options)
        )
        try:
            self._producer.list_topics(sink.topic, timeout=sink.timeout)
        except self._failure as error:
            self.abort()
            raise Error(
                f"no Kafka broker answered at {sink.servers}. Check servers, and that the broker "
                f"is running; if it is only slow, raise timeout={sink.timeout}."
            ) from error

    def write(self, partition: int, rows: pa.Table) -> None:
        for first in range(0, rows.num_rows, _SENT_AT_ONCE):
            self._wait(unanswered=_IN_FLIGHT)
            messages = json_rows(rows.slice(first, _SENT_AT_ONCE)).cast(pa.large_binary())
            try:
                for message in messages.to_pylist():
                    self._producer.produce(self._sink.topic, message, headers=self._headers)
            except (self._failure, BufferError) as error:
                self._refusals.append(brokers.said_by(error))
            time.sleep(0)

    def commit(self) -> None:
        self._wait(unanswered=0)
        self._producer = None

    def abort(self) -> None:
        if self._producer is not None:
            self._producer.purge()
            self._producer.poll(0)
        self._producer = None

    def _wait(self, unanswered: int) -> None:
        self._producer.poll(0)
        while not self._refusals and len(self._producer) > unanswered:
            self._producer.poll(0.005)
        if self._refusals:
            raise Error(
                f"Kafka at {self._sink.servers} did not take every row ({self._refusals[0]}). "
                f"Those that it acknowledged stay in {self._sink.topic!r}."
            )
