"""What callers send beside the science: labels, webhooks, batches and schedules."""

from functools import cache
from typing import Annotated, Any

from pydantic import AfterValidator, Field, StrictBool, create_model

from glosa_core import AnalysisRequest
from glosa_core.schemas.base import RequestModel
from worker.cron import checked_cron, checked_timezone
from worker.kinds import KINDS, JobKind


def _known_kind(name: str) -> str:
    if name not in KINDS:
        raise ValueError(f"must be one of {', '.join(KINDS)}")
    return name


KindName = Annotated[
    str, AfterValidator(_known_kind), Field(json_schema_extra={"enum": list(KINDS)})
]
Labels = Annotated[
    dict[
        Annotated[str, Field(pattern=r"^[^=]+$", max_length=64)],
        Annotated[str, Field(max_length=200)],
    ],
    Field(max_length=16),
]
Cron = Annotated[str, Field(max_length=200), AfterValidator(checked_cron)]
Timezone = Annotated[str, AfterValidator(checked_timezone)]


class Webhook(RequestModel):
    url: Annotated[str, Field(max_length=2000)]
    """Receives a POST when the job ends. The operator must have listed its host."""
    secret: Annotated[str, Field(min_length=16, max_length=200, repr=False)]
    """Signs each delivery; never shown again."""


class JobOptions(RequestModel):
    labels: Labels = Field(default_factory=dict)
    """Your own names and values, to filter jobs by."""
    webhook: Webhook | None = None


@cache
def submission_model(kind: JobKind) -> type[JobOptions]:
    """The kind's request with the job's options beside its fields."""
    bases: tuple[Any, ...] = (JobOptions, kind.request)
    name = f"{kind.name.title()}Submission"
    return create_model(name, __base__=bases, __doc__=kind.request.__doc__)


class BatchJob(JobOptions):
    kind: KindName = "analysis"
    request: dict[str, Any]
    """A request of that kind."""


class Batch(RequestModel):
    """Several jobs, accepted or refused together."""

    jobs: Annotated[list[BatchJob], Field(min_length=1)]


class SchedulePlan(JobOptions):
    cron: Cron
    """Five fields (minute, hour, day, month, weekday), or a name such as @daily."""
    timezone: Timezone = "UTC"
    """An IANA name, such as Europe/Stockholm."""
    paused: StrictBool = False
    skip_unchanged: StrictBool = False
    """Skip a tick if the request, its cores and the release are those of the last good run."""


class NewSchedule(SchedulePlan):
    """An analysis to repeat. The labels and the webhook apply to each run."""

    request: AnalysisRequest


class ScheduleChange(RequestModel):
    """The fields to replace. A null webhook removes it; any other null changes nothing."""

    cron: Cron | None = None
    timezone: Timezone | None = None
    paused: StrictBool | None = None
    skip_unchanged: StrictBool | None = None
    labels: Labels | None = None
    webhook: Webhook | None = None
    request: AnalysisRequest | None = None
