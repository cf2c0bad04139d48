"""Destinations for a job's rows."""

from .file import FileSink
from .protocol import Sink, SinkWriter

__all__ = ["FileSink", "Sink", "SinkWriter"]
