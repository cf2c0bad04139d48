"""Streams that a graph can follow. It knows nothing of the runtime."""

from .kafka import KafkaSource
from .protocol import Source
from .pulsar import PulsarSource

__all__ = ["KafkaSource", "PulsarSource", "Source"]
