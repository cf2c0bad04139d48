"""Destinations for a job's rows."""

from .protocol import Sink, SinkWriter

__all__ = ["Sink", "SinkWriter"]
FileSink = None
