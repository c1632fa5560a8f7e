"""The limits on one request, each checked as early and as cheaply as it can be."""

from collections.abc import Sequence, Sized
from typing import Any

from pydantic_core import from_json

from glosa_core import Core
from glosa_core.estimator.workload import Workload
from worker.errors import Refusal, past_limit
from worker.settings import Settings

# In memory, a list or an object costs about as much as this many numbers.
_CONTAINER_WEIGHT = 8


def count_numbers(json_text: bytes) -> int:
    """What JSON will cost to parse, in numbers, judged without parsing it."""
    containers = json_text.count(b"[") + json_text.count(b"{")
    return json_text.count(b",") + _CONTAINER_WEIGHT * containers


def check_numbers(settings: Settings, count: int) -> None:
    if count > settings.max_numbers:
        raise past_limit(settings, "max_numbers", "the request holds too many numbers")


def parse_json(settings: Settings, body: bytes, what: str = "the body") -> Any:
    check_numbers(settings, count_numbers(body))
    try:
        # NaN and Infinity pass here, so that validation can name their core and row.
        return from_json(body.removeprefix(b"\xef\xbb\xbf"), allow_inf_nan=True)
    except ValueError as error:
        raise Refusal("invalid_json", f"{what} is not valid JSON: {error}") from None


def field_of(data: Any, name: str) -> Any:
    """A field of data that has not been validated yet, if it has one."""
    return data.get(name) if isinstance(data, dict) else None


def check_size(settings: Settings, request: Any) -> None:
    """Count cores and samples before validation, which costs far more."""
    cores = field_of(request, "cores") or field_of(request, "pilot")
    if isinstance(cores, list):
        axes = (field_of(core, axis) for core in cores for axis in ("age", "depth"))
        _check_counts(settings, len(cores), sum(len(a) for a in axes if isinstance(a, Sized)))


def check_cores(settings: Settings, cores: Sequence[Core]) -> None:
    """Hold cores that were read from files to the limits on those sent as JSON."""
    _check_counts(settings, len(cores), sum(len(core.positions) for core in cores))
    numbers = 0
    for core in cores:
        columns = [
            core.positions,
            core.value,
            core.value_sigma,
            core.age_sigma,
            *(core.age_ensemble or ()),
        ]
        numbers += sum(len(column) for column in columns if isinstance(column, list))
    check_numbers(settings, numbers)


def check_workload(settings: Settings, workload: Workload) -> None:
    _check_counts(settings, workload.cores, workload.samples)
    if workload.search_size > settings.max_search_size:
        what = f"the search covers {workload.search_size:,} resolution cells, so raise period_min"
        raise past_limit(settings, "max_search_size", what)
    if workload.cost > settings.max_cost_seconds:
        what = f"the job's estimated cost is {workload.cost:,.3g} seconds"
        raise past_limit(settings, "max_cost_seconds", what)


def _check_counts(settings: Settings, cores: int, samples: int) -> None:
    if cores > settings.max_cores:
        raise past_limit(settings, "max_cores", f"the request has {cores:,} cores")
    if samples > settings.max_samples:
        raise past_limit(settings, "max_samples", f"the request has {samples:,} samples")
