"""Naming a broker's topic, and making its clients, for sources and sinks alike."""

from __future__ import annotations

import logging
import math
import os
from collections.abc import Mapping
from numbers import Real
from typing import Any

from actorgraph.errors import InputError, import_extra

_PULSAR_SCHEMES = ("pulsar://", "pulsar+ssl://", "http://", "https://")


def check_topic(topic: object, client_options: object) -> None:
    if not isinstance(topic, str) or not topic:
        raise InputError(f"cannot use {topic!r} as a topic: expected its name.")
    if not isinstance(client_options, Mapping):
        raise InputError(f"client_options is a dict, not a {type(client_options).__name__}.")


def check_servers(servers: object) -> None:
    if not isinstance(servers, str) or not servers.strip():
        raise InputError(f"cannot use servers={servers!r}: expected 'HOST:PORT,HOST:PORT'.")


def check_url(url: object) -> None:
    if not isinstance(url, str) or not url.startswith(_PULSAR_SCHEMES):
        raise InputError(f"cannot use url={url!r}: expected 'pulsar://HOST:PORT'.")


def check_timeout(timeout: Any) -> None:
    if not (isinstance(timeout, Real) and 0 < float(timeout) < 86_400):
        raise InputError(f"timeout is a number of seconds within a day, not {timeout!r}.")


def kafka_client(kind: str, servers: str, options: Mapping[str, Any]) -> Any:
    """A `Consumer` or a `Producer`. What it would print goes to the logger `actorgraph.kafka`."""
    kafka, log = import_extra("confluent_kafka", "kafka"), logging.getLogger("actorgraph.kafka")
    try:
        return getattr(kafka, kind)({"bootstrap.servers": servers, "logger": log, **options})
    except (kafka.KafkaException, TypeError, ValueError) as error:
        raise InputError(f"cannot make a Kafka client: {said_by(error)}") from error


def check_kafka_options(options: Mapping[str, Any]) -> None:
    """With no servers, a client connects to nothing."""
    kafka_client("Producer", "", {**options, "bootstrap.servers": "", "log_level": 0})


def said_by(error: Exception) -> str:
    """A `KafkaException` has its words inside a `KafkaError`."""
    inner = error.args[0] if error.args else None
    return inner.str() if hasattr(inner, "str") else str(error)  # type: ignore[union-attr]


def pulsar_client(url: str, timeout: float, options: Mapping[str, Any]) -> Any:
    pulsar = import_extra("pulsar", "pulsar")
    own = {
        "operation_timeout_seconds": math.ceil(timeout),
        "connection_timeout_ms": math.ceil(timeout * 1000),
        "logger": pulsar.FileLogger(pulsar.LoggerLevel.Error, os.devnull),  # else to stdout
    }
    try:
        return pulsar.Client(url, **own | dict(options))
    except (TypeError, ValueError) as error:
        raise InputError(f"cannot make a Pulsar client for {url}: {error}") from error
