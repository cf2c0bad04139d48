"""Destinations for a job's rows."""

from .file import FileSink
from .protocol import Sink, SinkWriter
from .pulsar import PulsarSink

__all__ = ["FileSink", "PulsarSink", "Sink", "SinkWriter"]
