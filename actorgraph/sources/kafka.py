"""The source that reads every partition of a Kafka topic."""

from __future__ import annotations

import json
import time
from collections.abc import Callable, Mapping
from typing import Any

import attrs

from actorgraph import brokers
from actorgraph.errors import Error, InputError, import_extra
from actorgraph.readers.formats.messages import Messages

from . import reading
from .reading import Batch, BrokerAway, BrokerSource, Lag, TopicReader

_DEFAULTS = {
    "group.id": "actorgraph",  # it must be given, though no group is joined
    "queued.max.messages.kbytes": 2**14,
    "fetch.queue.backoff.ms": 10,
    "fetch.wait.max.ms": 100,  # for which a fetch holds up every other request
}
_FIXED = {
    "enable.auto.commit": False,
    "enable.auto.offset.store": False,
    "enable.partition.eof": True,
    "auto.offset.reset": "error",
}
_WAIT, _LINGER = 0.1, 0.005  # seconds for a first message, and for more


@attrs.define(eq=False, slots=False)
class KafkaSource(BrokerSource):
    """Every partition of a topic, for `graph.ingest`. It needs the extra `kafka`.

    It goes on from the graph's own position, in which "topic/0" is the next offset of partition 0,
    or else from the earliest message. It joins no consumer group and commits nothing to the broker.

    Args:
        topic: The topic's name.
        servers: The brokers to ask first, as "HOST:PORT,HOST:PORT".
        decode: Makes a dict of a message's bytes. It runs on a thread.
        until_end: Whether to end after the messages that were there when it began.
        client_options: They go to `confluent_kafka.Consumer`: authentication and TLS, say.

    Example:
        >>> KafkaSource("payments", "127.0.0.1:9092", until_end=True).topic
        'payments'
    """

    topic: str
    servers: str
    decode: Callable[[bytes], Any] = attrs.field(default=json.loads, repr=False)
    until_end: bool = False
    client_options: Mapping[str, Any] = attrs.field(factory=dict, repr=False)

    def __attrs_post_init__(self) -> None:
        brokers.check_topic(self.topic, self.client_options)
        brokers.check_servers(self.servers)
        reading.check_reading(self.decode, self.until_end)
        if fixed := _FIXED.keys() & self.client_options.keys():
            raise InputError(f"cannot set {min(fixed)!r}: the graph keeps its own position.")

    def _open(self, position: dict[str, int | str]) -> TopicReader:
        return _Reader(self, position)


class _Reader(TopicReader):
    def __init__(self, source: KafkaSource, position: Mapping[str, Any]) -> None:
        super().__init__(f"Kafka's topic {source.topic!r} at {source.servers}")
        self._source, self._topic = source, source.topic
        self._next = reading.of_partitions(position, source.topic)
        for number, offset in self._next.items():
            if not isinstance(offset, int) or offset < 0:
                raise InputError(f"the position {self._topic}/{number} is {offset!r}, no offset.")
        self._ends: dict[int, int] = {}  # of each assigned partition, as it was assigned
        self._reached: dict[int, int] = {}  # as `_next`, but also past what is not a message
        self._look_at = 0.0
        self._sent_at: float | None = None
        self._consumer: Any = None
        self._kafka: Any = None
        self._troubles: list[Any] = []

    def has_ended(self) -> bool:
        ends = self._ends.items()
        return self._source.until_end and bool(ends) and all(self._reached[k] >= e for k, e in ends)

    def poll(self) -> Batch | None:
        if self._consumer is None:
            self._kafka = import_extra("confluent_kafka", "kafka")
            options = _DEFAULTS | dict(self._source.client_options) | _FIXED
            options["error_cb"] = self._troubles.append
            self._consumer = brokers.kafka_client("Consumer", self._source.servers, options)
        self._check_troubles()
        if time.monotonic() > self._look_at:
            try:
                self._look()
            except self._kafka.KafkaException as error:
                if not self._ends:  # only its queue tells of a refused password
                    self._consumer.poll(0)
                raise BrokerAway(self._check_troubles() or brokers.said_by(error)) from None
            self._look_at = time.monotonic() + reading.LOOK_EVERY
        batch = self._consume()
        behind = sum(max(self._high(k) - at, 0) for k, at in self._reached.items())
        self.lag = Lag(behind, self._sent_at) if behind else reading.CAUGHT_UP
        return batch

    def _check_troubles(self) -> str | None:
        """Gives the words of one that may pass."""
        codes, words = self._kafka.KafkaError, None
        while self._troubles:
            if (trouble := self._troubles.pop()).fatal() or trouble.code() == codes._AUTHENTICATION:
                raise Error(f"cannot read {self.label}: {trouble.str()}")
            if trouble.code() == codes._ALL_BROKERS_DOWN:
                self._look_at = 0.0
            else:
                words = trouble.str()
        return words

    def _look(self) -> None:
        """Take on the partitions that are new."""
        kafka, codes = self._kafka, self._kafka.KafkaError
        topic = self._consumer.list_topics(self._topic, reading.PATIENCE).topics[self._topic]
        if topic.error is not None and topic.error.code() == codes.LEADER_NOT_AVAILABLE:
            raise BrokerAway(topic.error.str())
        if topic.error is not None:
            raise Error(f"cannot read {self.label}: {topic.error.str()}.")
        if gone := self._next.keys() - topic.partitions.keys():
            raise self._lost(min(gone), "has no such partition")
        # All are asked about first: once one is assigned, each question waits behind a fetch.
        new = {
            number: self._marks(number) for number in topic.partitions.keys() - self._ends.keys()
        }
        for number, (low, high) in new.items():
            if not low <= self._next.get(number, low) <= high:
                raise self._missing(number)
        firsts = [(number, self._next.get(number, kafka.OFFSET_BEGINNING)) for number in new]
        if firsts:
            self._consumer.incremental_assign(
                [kafka.TopicPartition(self._topic, *it) for it in firsts]
            )
        for number, (low, high) in new.items():
            self._ends[number], self._reached[number] = high, self._next.get(number, low)

    def _marks(self, number: int, cached: bool = False) -> tuple[int, int]:
        partition = self._kafka.TopicPartition(self._topic, number)
        marks = self._consumer.get_watermark_offsets(partition, reading.PATIENCE, cached)
        if marks is None:
            raise BrokerAway("it did not answer in time")
        return marks

    def _high(self, number: int) -> int:
        """It raises nothing, which would lose the batch in hand."""
        try:
            return max(self._marks(number, cached=True)[1], self._ends[number])
        except (self._kafka.KafkaException, BrokerAway):
            return self._ends[number]

    def _consume(self) -> Batch | None:
        rows: list[Any] = []
        partitions: list[int] = []
        offsets: list[int] = []
        size, consume, kind = 0, self._consumer.consume, self._kafka.Message
        first = self._consumer.poll(_WAIT)
        messages, deadline = [] if first is None else [first], time.monotonic() + reading.GATHERING
        while messages:
            signals = list(filter(kind.error, messages))
            messages = [it for it in messages if not it.error()] if signals else messages
            rows += reading.decoded(map(kind.value, messages), self._source.decode)
            partitions += (numbers := list(map(kind.partition, messages)))
            offsets += (places := list(map(kind.offset, messages)))
            size += sum(map(len, messages))
            for number, offset in dict(zip(numbers, places, strict=True)).items():
                self._next[number] = self._reached[number] = offset + 1
            if messages and (sent := messages[-1].timestamp()[1]) > 0:
                self._sent_at = sent / 1000
            for signal in signals:
                self._hear(signal)
            is_full = len(rows) >= reading.MOST_MESSAGES or size >= reading.MOST_BYTES
            if is_full or time.monotonic() > deadline:
                break
            messages = consume(reading.DECODED_AT_ONCE, _LINGER)
        if not rows:
            return None

        def place(row: int) -> str:
            return f"topic {self._topic!r}, partition {partitions[row]}, offset {offsets[row]}"

        position = {f"{self._topic}/{number}": self._next[number] for number in set(partitions)}
        return Messages(rows, place), position

    def _hear(self, signal: Any) -> None:
        codes, error, number = self._kafka.KafkaError, signal.error(), signal.partition()
        if error.code() == codes._PARTITION_EOF:
            self._reached[number] = max(self._reached[number], signal.offset())
        elif error.code() in (codes._AUTO_OFFSET_RESET, codes.OFFSET_OUT_OF_RANGE):
            raise self._missing(number)
        elif error.retriable() or error.code() in (codes._TRANSPORT, codes._TIMED_OUT):
            reading.log.warning("%s: %s", self.label, error.str())
        else:
            raise Error(f"cannot read {self.label}: {error.str()}")

    def _missing(self, number: int) -> Error:
        try:
            low, high = self._marks(number)
        except (self._kafka.KafkaException, BrokerAway):
            return self._lost(number, "no longer has it")
        if (wanted := self._next.get(number, self._reached.get(number, low))) < low:
            return self._lost(number, f"has dropped the offsets {wanted} to {low - 1}")
        return self._lost(number, f"ends at offset {high}, so it may have been made anew")

    def _lost(self, number: int, why: str) -> Error:
        return Error(
            f"the graph stands at offset {self._next.get(number)} of partition {number}, but "
            f"{self.label} {why}. {reading.way_on(self._topic, number)}"
        )

    def close(self) -> None:
        if self._consumer is not None:
            self._consumer.close()
