"""What the store holds, as callers see it. A new field needs a default: old records stay."""

from datetime import datetime
from typing import Any, Literal

from pydantic import Field
from pydantic.json_schema import SkipJsonSchema

from glosa_core.schemas.base import Notice, ResultModel
from glosa_core.schemas.files import ReadChoices

JobStatus = Literal["queued", "running", "succeeded", "failed", "cancelled"]


class Citation(ResultModel):
    """How a request came to a stored core."""

    place: int | str
    """Its index among the cores as they were written out, or the field that held it."""
    tag: str | None = None
    is_pinned: bool = False
    given: list[str] = Field(default_factory=list)
    """The fields that stood beside the ref or the tag."""
    idle_tags: list[dict[str, Any]] = Field(default_factory=list)
    """The request's tags that added no core of their own. They may do so on another day."""


class CoreVersion(ResultModel):
    ref: str
    version: int
    cited: SkipJsonSchema[Citation | None] = Field(None, exclude=True)

    def as_stored(self) -> dict[str, Any]:
        return self.model_dump() | {"cited": self.cited and self.cited.model_dump()}


class JobError(ResultModel):
    code: str
    """A stable name, such as time_limit, memory_limit, worker_lost or invalid_input."""
    message: str


class Line(ResultModel):
    period: float
    period_se: float
    width: float = 0.0
    """That of a wandering cycle's peak, in cycles per time unit; 0 for a steady line."""


class Shift(ResultModel):
    before: Line
    after: Line


class CoreChange(ResultModel):
    ref: str
    before: int | None
    """Its version in the earlier run; null for a core that has come."""
    after: int | None
    """Null for a core that has gone."""


class Changes(ResultModel):
    """What moved since the schedule's last successful run, in this run's time unit."""

    since_job: str
    gained: list[Line]
    lost: list[Line]
    shifted: list[Shift]
    """Lines whose period moved by more than 1.96 times the two errors in quadrature."""
    earlier_release: str | None = None
    """The release that made that run, if it is not this run's. The lists are then empty if the
    data are the same; otherwise what they hold may be due to either change."""
    note: str | None = None
    """That, as a sentence for people."""
    time_unit: str | None = None
    """That of the periods here."""
    cores: list[CoreChange] | None = None
    """The stored cores that came, went or have another version. Null if that is not known."""


class WebhookTarget(ResultModel):
    url: str


class WebhookDelivery(WebhookTarget):
    status: Literal["pending", "delivered", "failed"]
    attempts: int
    last_error: str | None


class Job(ResultModel):
    id: str
    kind: str
    status: JobStatus
    stage: str | None = None
    """What the computation is doing, while it runs."""
    progress: float = 0
    """From 0 to 1."""
    attempts: int = 0
    created_at: datetime
    started_at: datetime | None = None
    """When the latest attempt began."""
    finished_at: datetime | None = None
    expires_at: datetime | None = None
    """When the job and its result will be removed; set as it ends, unless it is kept."""
    kept: bool = False
    """A kept job neither expires nor can be deleted."""
    error: JobError | None = None
    labels: dict[str, str] = Field(default_factory=dict)
    cores: list[CoreVersion] = Field(default_factory=list)
    """The versions of the stored cores that the job uses."""
    schedule: str | None = None
    """The schedule that started the job."""
    changes: Changes | None = None
    webhook: WebhookDelivery | None = None
    request_id: str | None = Field(None, exclude=True)

    @property
    def ended(self) -> bool:
        return self.status not in ("queued", "running")


# The fields of a core that its record repeats, so that a list need not read the samples.
CORE_LABELS = {"age_unit", "depth_unit", "value_name", "value_unit"}


class StoredCore(ResultModel):
    name: str
    version: int
    created_at: datetime
    sha256: str
    n_rows: int
    age_unit: str | None = None
    depth_unit: str | None = None
    """Set if the core has depths in place of ages."""
    value_name: str | None = None
    value_unit: str | None = None
    choices: ReadChoices | None = None
    """How its file was read, if it came from one."""
    warnings: list[Notice] = Field(default_factory=list)
    """What the reader warned of. They join the warnings of each job that uses the core."""
    tags: list[str] = Field(default_factory=list)
    """These, the position and the metadata are the core's, and the same for all its versions."""
    latitude: float | None = None
    longitude: float | None = None
    metadata: dict[str, Any] = Field(default_factory=dict)


class TagCount(ResultModel):
    tag: str
    n_cores: int


class Tick(ResultModel):
    at: datetime
    outcome: Literal["started", "skipped_unchanged", "skipped_overlap", "refused"]
    """A refused run, such as one whose core was deleted, leaves a failed job that says why."""


class Schedule(ResultModel):
    id: str
    kind: str = "analysis"
    """That of its jobs."""
    cron: str
    timezone: str
    paused: bool
    skip_unchanged: bool
    labels: dict[str, str] = Field(default_factory=dict)
    webhook: WebhookTarget | None = None
    created_at: datetime
    next_run_at: datetime | None = None
    last_tick: Tick | None = None
    last_job: str | None = None
