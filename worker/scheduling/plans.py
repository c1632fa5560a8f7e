"""What callers send to make or change a schedule."""

from functools import cache
from typing import Annotated, Any, TypeVar

from pydantic import AfterValidator, Field, StrictBool, create_model

from glosa_core import AnalysisRequest
from glosa_core.schemas.base import RequestModel
from worker.intake.submissions import JobOptions, KindName, Labels, Webhook
from worker.kinds.registry import KINDS
from worker.scheduling.cron import checked_cron, checked_timezone

Cron = Annotated[str, Field(max_length=200), AfterValidator(checked_cron)]
Timezone = Annotated[str, AfterValidator(checked_timezone)]
_Model = TypeVar("_Model", bound=RequestModel)


class SchedulePlan(JobOptions):
    kind: KindName = "analysis"
    """That of its jobs."""
    cron: Cron
    """Five fields (minute, hour, day, month, weekday), or a name such as @daily."""
    timezone: Timezone = "UTC"
    """An IANA name, such as Europe/Stockholm."""
    paused: StrictBool = False
    skip_unchanged: StrictBool = False
    """Skip a tick if the request, its cores and the release are those of the last good run."""


class NewSchedule(SchedulePlan):
    """A job to repeat. The labels and the webhook apply to each run."""

    request: AnalysisRequest | dict[str, Any]
    """A request of its kind."""


class ScheduleChange(RequestModel):
    """The fields to replace. A null webhook removes it; any other null changes nothing."""

    cron: Cron | None = None
    timezone: Timezone | None = None
    paused: StrictBool | None = None
    skip_unchanged: StrictBool | None = None
    labels: Labels | None = None
    webhook: Webhook | None = None
    request: AnalysisRequest | dict[str, Any] | None = None
    """A request of the schedule's kind."""


@cache
def for_kind(model: type[_Model], kind: str) -> type[_Model]:
    """`model`, with a `request` that is checked as that kind's."""
    own: Any = KINDS[kind].request
    request: Any = (own, ...) if model.model_fields["request"].is_required() else (own | None, None)
    return create_model(model.__name__, __base__=model, request=request)
