"""Destinations for a job's rows.

It may import results, program and temporal, and knows nothing of the runtime.
"""

from .file import FileSink
from .kafka import KafkaSink
from .protocol import Sink, SinkWriter
from .pulsar import PulsarSink

__all__ = ["FileSink", "KafkaSink", "PulsarSink", "Sink", "SinkWriter"]
