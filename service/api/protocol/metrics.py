"""Prometheus metrics: this process's requests, and the whole store's jobs."""

from collections.abc import Iterator
from typing import get_args

from prometheus_client import CollectorRegistry, Counter, Histogram, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from worker.errors import Unavailable
from worker.records import JobStatus, Tick
from worker.store import Store

_registry = CollectorRegistry()
_requests = Counter(
    "glosa_http_requests", "Requests answered.", ["method", "route", "status"], registry=_registry
)
_durations = Histogram(
    "glosa_http_request_seconds", "Time to answer.", ["method", "route"], registry=_registry
)

_Gauge, _Counter = GaugeMetricFamily, CounterMetricFamily
_Family = type[GaugeMetricFamily] | type[CounterMetricFamily]
# The store's name for a figure, its metric, and what to divide it by.
_PLAIN: list[tuple[str, _Family, str, str, int]] = [
    ("workers", _Gauge, "workers", "Workers that take jobs.", 1),
    ("storage_bytes", _Gauge, "storage_bytes", "What all owners have stored.", 1),
    ("longest_wait", _Gauge, "oldest_queued_seconds", "Age of the oldest queued job.", 1000),
    ("attempts_lost", _Counter, "attempts_lost", "Attempts whose process died or froze.", 1),
    ("run_milliseconds", _Counter, "job_run_seconds", "Time spent on jobs that succeeded.", 1000),
]
# The prefix of the store's names, their metric, and its label.
_LABELLED: list[tuple[str, _Family, str, str, str]] = [
    ("jobs", _Gauge, "jobs", "Jobs in the store.", "status"),
    ("ended", _Counter, "jobs_ended", "Jobs that have ended.", "status"),
    ("ticks", _Counter, "schedule_ticks", "Ticks of schedules.", "outcome"),
    ("webhooks", _Counter, "webhooks", "Webhooks delivered or given up.", "status"),
]
# Each is shown from 0, or an alert on its rate would miss the first event.
_LABELS = {
    "jobs": get_args(JobStatus),
    "ended": ("succeeded", "failed", "cancelled"),
    "ticks": get_args(Tick.model_fields["outcome"].annotation),
    "webhooks": ("delivered", "failed"),
}
_ACCEPTING = "Whether the store takes new jobs."
_ROOM = [
    ("memory_used", "memory_bytes", "The store's memory in use."),
    ("memory_cap", "memory_limit_bytes", "The cap on the store's memory; 0 if it has none."),
    ("disk_free", "disk_free_bytes", "What is free of the store's disk."),
]


def observe_request(method: str, route: str, status: int, seconds: float) -> None:
    _requests.labels(method, route, status).inc()
    _durations.labels(method, route).observe(seconds)


class _StoreFigures(Collector):
    def __init__(self, store: Store) -> None:
        self._store = store

    def collect(self) -> Iterator[Metric]:
        try:
            figures = self._store.statistics()
        except Unavailable:
            figures = {}
        yield _Gauge("glosa_store_up", "Whether the store answers.", value=int(bool(figures)))
        if not figures:
            yield _Gauge("glosa_store_accepting", _ACCEPTING, value=0)
            return
        for source, family, name, meaning, divisor in _PLAIN:
            yield family(f"glosa_{name}", meaning, value=figures.get(source, 0) / divisor)
        accepting = int(self._store.refusal_of_new_jobs() is None)
        yield _Gauge("glosa_store_accepting", _ACCEPTING, value=accepting)
        for source, name, meaning in _ROOM:
            if source in figures:  # we may not be able to see it
                yield _Gauge(f"glosa_store_{name}", meaning, value=figures[source])
        for prefix, family, name, meaning, label in _LABELLED:
            metric = family(f"glosa_{name}", meaning, labels=[label])
            for value in _LABELS[prefix]:
                metric.add_metric([value], figures.get(f"{prefix}:{value}", 0))
            yield metric


def exposition(store: Store) -> bytes:
    return generate_latest(_registry) + generate_latest(_StoreFigures(store))
