"""The source that reads every partition of a Pulsar topic."""

from __future__ import annotations

import contextlib
import json
import re
import time
from collections.abc import Callable, Mapping
from typing import Any, TypeAlias

import attrs

from actorgraph import brokers
from actorgraph.errors import Error, InputError, import_extra
from actorgraph.readers.formats.messages import Messages

from . import reading
from .reading import Batch, BrokerAway, BrokerSource, Lag, TopicReader

MessageId: TypeAlias = tuple[int, ...]  # its ledger, its entry, and its place in that entry

_LINGER_MS, _IDLE = 2, 0.02


@attrs.define(eq=False, slots=False)
class PulsarSource(BrokerSource):
    """Every partition of a topic, for `graph.ingest`. It needs the extra `pulsar`.

    It goes on from the graph's own position, in which "topic/0" is the id of the last message of
    partition 0, or else from the earliest message. It has no subscription, so the topic needs a
    retention policy.

    Args:
        topic: The topic's name.
        url: The broker's.
        decode: Makes a dict of a message's bytes. It runs on a thread.
        until_end: Whether to end once no message is left.
        client_options: They go to `pulsar.Client`: authentication and TLS, say.

    Example:
        >>> PulsarSource("payments", "pulsar://127.0.0.1:6650").topic
        'payments'
    """

    topic: str
    url: str = "pulsar://localhost:6650"
    decode: Callable[[bytes], Any] = attrs.field(default=json.loads, repr=False)
    until_end: bool = False
    client_options: Mapping[str, Any] = attrs.field(factory=dict, repr=False)

    def __attrs_post_init__(self) -> None:
        brokers.check_topic(self.topic, self.client_options)
        brokers.check_url(self.url)
        reading.check_reading(self.decode, self.until_end)

    def _open(self, position: dict[str, int | str]) -> TopicReader:
        return _Reader(self, position)


def _id_of(message: Any) -> MessageId:
    id = message.message_id()
    return id.ledger_id(), id.entry_id(), id.batch_index()


def _spelt(id: MessageId) -> str:
    return ":".join(map(str, id))


class _Reader(TopicReader):
    def __init__(self, source: PulsarSource, position: Mapping[str, Any]) -> None:
        super().__init__(f"Pulsar's topic {source.topic!r} at {source.url}")
        self._source, self._last = source, dict[int, MessageId]()
        for number, at in reading.of_partitions(position, source.topic).items():
            if not isinstance(at, str) or not re.fullmatch(r"\d+:\d+:-?\d+", at):
                raise InputError(f"the position {source.topic}/{number} is {at!r}, no message id.")
            self._last[number] = tuple(map(int, at.split(":")))
        self._readers: dict[int, Any] = {}
        self._look_at = 0.0
        self._client: Any = None
        self._pulsar: Any = None

    def has_ended(self) -> bool:
        return self._source.until_end and self.lag is reading.CAUGHT_UP

    def poll(self) -> Batch | None:
        if self._client is None:
            self._pulsar, source = import_extra("pulsar", "pulsar"), self._source
            self._client = brokers.pulsar_client(
                source.url, reading.PATIENCE, source.client_options
            )
        pulsar = self._pulsar
        try:
            if time.monotonic() > self._look_at:
                self._look()
                self._look_at = time.monotonic() + reading.LOOK_EVERY
            if (batch := self._consume()) is None:
                self._rest()
        except (pulsar.Timeout, pulsar.ConnectError, pulsar.NotConnected) as error:
            self._look_at = 0.0
            raise BrokerAway(error) from None
        except pulsar.PulsarException as error:
            raise Error(f"cannot read {self.label}: {error}.") from error
        return batch

    def _rest(self) -> None:
        if not all(reader.is_connected() for reader in self._readers.values()):
            raise BrokerAway("the connection was lost")
        if self.lag is reading.CAUGHT_UP:
            self.stopping.wait(_IDLE)
        elif not any(map(self._has_more, self._readers)):
            self.lag = reading.CAUGHT_UP

    def _has_more(self, number: int) -> bool:
        try:
            return self._readers[number].has_message_available()
        except self._pulsar.UnknownError:  # what some brokers say of a topic that is still empty
            if number in self._last:
                raise
            return False

    def _look(self) -> None:
        """Take on the partitions that are new."""
        names = self._client.get_topic_partitions(self._source.topic)
        if (highest := max(self._last, default=0)) >= len(names):
            raise self._lost(highest)
        for number in range(len(self._readers), len(names)):
            self._readers[number] = self._open(number, names[number])

    def _open(self, number: int, name: str) -> Any:
        """It reads the last message again, as only that shows that none after it has gone."""
        pulsar, last = self._pulsar, self._last.get(number)
        if last is None:
            return self._client.create_reader(name, pulsar.MessageId.earliest)
        start = pulsar.MessageId(-1, *last)
        reader = self._client.create_reader(name, start, start_message_id_inclusive=True)
        with contextlib.ExitStack() as undo:
            undo.callback(reader.close)
            try:
                first = _id_of(reader.read_next(int(1000 * reading.PATIENCE)))
            except pulsar.Timeout:
                if not reader.is_connected() or reader.has_message_available():
                    raise
                raise self._lost(number) from None
            if first > last:
                raise self._lost(number, f" Its next is {_spelt(first)}.")
            undo.pop_all()
        return reader

    def _consume(self) -> Batch | None:
        rows: list[Any] = []
        places: list[tuple[int, MessageId]] = []
        size, deadline, busy = 0, time.monotonic() + reading.GATHERING, list(self._readers)
        while busy and len(rows) < reading.MOST_MESSAGES and size < reading.MOST_BYTES:
            payloads = []
            for id, message in self._arrived(number := busy.pop(0)):
                payloads.append(message.data())
                places.append((number, id))
            if payloads:
                self.lag = Lag(None, message.publish_timestamp() / 1000)
                rows += reading.decoded(payloads, self._source.decode)
                size += sum(map(len, payloads))
                busy += [number] if time.monotonic() < deadline else []
        topic = self._source.topic

        def place(row: int) -> str:
            return f"topic {topic!r}, partition {places[row][0]}, message {_spelt(places[row][1])}"

        position: Any = {f"{topic}/{number}": _spelt(id) for number, id in dict(places).items()}
        return (Messages(rows, place), position) if rows else None

    def _arrived(self, number: int) -> list[tuple[MessageId, Any]]:
        """Without those that come again after a lost connection."""
        found: list[tuple[MessageId, Any]] = []
        with contextlib.suppress(self._pulsar.Timeout):
            while len(found) < reading.DECODED_AT_ONCE:
                message = self._readers[number].read_next(_LINGER_MS)
                if (id := _id_of(message)) > self._last.get(number, ()):
                    self._last[number] = id
                    found.append((id, message))
        return found

    def _lost(self, number: int, more: str = "") -> Error:
        return Error(
            f"the graph stands at message {_spelt(self._last[number])} of partition {number}, "
            f"which {self.label} no longer has, so later ones may be missing too.{more} "
            + reading.way_on(self._source.topic, number)
        )

    def close(self) -> None:
        if self._client is not None:
            with contextlib.suppress(Exception):
                self._client.close()
