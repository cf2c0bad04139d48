"""What Prometheus is told."""

from __future__ import annotations

import asyncio
import contextlib
import math
import time
from collections import Counter
from collections.abc import Iterator

import pyarrow as pa
from prometheus_client import CollectorRegistry, Histogram, ProcessCollector, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from actorgraph import Engine, Error

from .following import Following
from .job_queue import JobQueue
from .uploads import Uploads

LAG_INTERVAL = 0.1  # seconds
_LAG_BUCKETS = (0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 1, 5)
_OF_SOURCES = {
    "lag_messages": "Messages that a source has yet to read; NaN if that is not known.",
    "lag_seconds": "The age of the last message read, or 0 if none is left; NaN with no broker.",
    "failed": "Whether a source has stopped with an error.",
}


class Metrics(Collector):
    """It has a registry of its own, so an embedding app's metrics stay apart."""

    def __init__(
        self, engine: Engine, jobs: JobQueue, uploads: Uploads, following: Following
    ) -> None:
        self._following = following
        self._engine, self._jobs, self._uploads = engine, jobs, uploads
        self._behind: dict[tuple[str, str], int] = {}
        self._registry = CollectorRegistry()
        self._registry.register(self)
        ProcessCollector(registry=self._registry)
        self._lag = Histogram(
            "actorgraph_loop_lag_seconds",
            "How late the event loop ran a timer.",
            buckets=_LAG_BUCKETS,
            registry=self._registry,
        )

    async def text(self) -> bytes:
        behind: dict[tuple[str, str], int] = {}
        for name in self._engine.graphs():
            with contextlib.suppress(Error):  # it has been dropped, or cannot be read
                graph = await self._engine.graph(name, create=False)
                behind |= {(name, watch): it for watch, it in (await graph.watches()).items()}
        self._behind = behind
        return generate_latest(self._registry)

    def watch_loop(self, due: float | None = None) -> None:
        if not self._engine.is_open or self._jobs.stopping:
            return
        now = time.perf_counter()
        if due is not None:
            self._lag.observe(max(now - due, 0))
        asyncio.get_running_loop().call_later(LAG_INTERVAL, self.watch_loop, now + LAG_INTERVAL)

    def collect(self) -> Iterator[Metric]:
        jobs, events = self._jobs.jobs.values(), self._uploads.events
        states = Counter(queued.state for queued in jobs)
        ended = ("done", "canceled", "failed")
        kinds = ("edge", "vertex", "edge_deletion", "vertex_deletion")
        yield _by(
            CounterMetricFamily("actorgraph_ingested_events", "Events posted.", labels=["kind"]),
            {kind: events[kind] for kind in kinds},
        )
        yield _by(
            GaugeMetricFamily("actorgraph_jobs", "Jobs that are held.", labels=["state"]),
            {state: states[state] for state in ("queued", "running", *ended)},
        )
        yield _by(
            CounterMetricFamily("actorgraph_jobs_ended", "Jobs that ended.", labels=["state"]),
            {state: self._jobs.outcomes[state] for state in ended},
        )
        yield _by(
            GaugeMetricFamily("actorgraph_mailbox_depth", "Letters unread.", labels=["partition"]),
            {str(k): depth for k, depth in enumerate(self._engine.backlog())},
        )
        yield GaugeMetricFamily("actorgraph_graphs", "Graphs.", len(self._engine.graphs()))
        about = "Events that a named watch has yet to get past."
        behind = GaugeMetricFamily(
            "actorgraph_watch_behind_events", about, labels=["graph", "watch"]
        )
        for labels, count in self._behind.items():
            behind.add_metric(labels, count)
        yield behind
        yield from self._of_sources()
        held = sum(queued.size for queued in jobs)
        yield GaugeMetricFamily("actorgraph_result_bytes", "Memory held by results.", held)
        arrow = pa.total_allocated_bytes()
        yield GaugeMetricFamily("actorgraph_arrow_bytes", "Memory held by Arrow.", arrow)

    def _of_sources(self) -> Iterator[Metric]:
        following, labels = self._following, ["graph", "topic"]
        rows = CounterMetricFamily("actorgraph_source_events", "Events written.", labels=labels)
        gauges = [
            GaugeMetricFamily(f"actorgraph_source_{name}", about, labels=labels)
            for name, about in _OF_SOURCES.items()
        ]
        for setup in following.setups:
            for feed in setup.feeds:
                source, own = feed.source, [setup.name, feed.source.topic]
                rows.add_metric(own, following.rows[feed.entry])
                values = source.lag, source.lag_seconds, following.has_failed(feed)
                for gauge, value in zip(gauges, values, strict=True):
                    gauge.add_metric(own, math.nan if value is None else value)
        yield from (rows, *gauges)


def _by(family: CounterMetricFamily | GaugeMetricFamily, values: dict[str, int]) -> Metric:
    for label, value in values.items():
        family.add_metric([label], value)
    return family
