"""From a request to a recorded job: everything that can be refused is refused here."""

import hashlib
import logging
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

from pydantic import BaseModel
from pydantic_core import to_json

from glosa_core import InputError, __version__
from glosa_core.schemas.base import Notice, parse_request
from worker.errors import Refusal, past_limit
from worker.intake import limits
from worker.intake.citations import write_out_request
from worker.intake.deadline import time_limited
from worker.intake.submissions import Batch, JobOptions, submission_model
from worker.kinds.inputs import pack_input, without_ranks
from worker.kinds.registry import KINDS, JobKind
from worker.records import CoreVersion, Job
from worker.store import Store
from worker.store.blobs import Blob, Source
from worker.store.jobs import Idempotency, NewJob
from worker.webhooks import check_target

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Caller:
    owner: str
    request_id: str | None = None
    idempotency_key: str | None = None

    def idempotency(self, sent: BaseModel | str) -> Idempotency | None:
        """The caller's key, tied to the request that was `sent`, or to a name for the call."""
        if self.idempotency_key is None:
            return None
        fields = sent if isinstance(sent, str) else sent.model_dump(exclude_defaults=True)
        digest = _digest(type(sent).__name__.encode(), to_json(_sorted(fields)))
        return Idempotency(self.idempotency_key, digest)


def prepare(
    store: Store,
    owner: str,
    kind: JobKind,
    request: Any,
    options: JobOptions,
    warnings: Sequence[Notice] = (),
    sources: Sequence[Source] = (),
) -> NewJob:
    """Pin the stored cores of a parsed request, and hold it to every check and limit.

    The job shares the data of those cores, and of any other `sources` of the request.
    """
    settings = store.settings
    if options.webhook:
        check_target(settings, options.webhook.url)
    fields = {
        name: getattr(request, name)
        for name in request.model_fields_set & kind.request.model_fields.keys()
    }
    versions: list[CoreVersion] = []
    if kind.cites_cores:
        written = write_out_request(store, owner, request)
        fields, versions = fields | written.fields, written.versions
        warnings = [*warnings, *written.warnings]
        sources = [*sources, *written.sources]
    request = parse_request(kind.request, fields)
    workload = kind.check(request)
    limits.check_workload(settings, workload)
    text = pack_input(request, warnings)
    return NewJob(
        kind=kind.name,
        input=Blob.sharing(text, sources),
        quick=workload.cost <= settings.quick_job_seconds,
        cores=versions,
        fingerprint=fingerprint(text),
        **options.model_dump(include=set(JobOptions.model_fields)),
    )


def fingerprint(packed_input: bytes, release: str = __version__) -> str:
    """Two jobs with the same one give the same result."""
    return _digest(release.encode(), without_ranks(packed_input))


def submit(
    store: Store, data: Any, caller: Caller, kind_name: str, warnings: Sequence[Notice] = ()
) -> Job:
    """`warnings` are those of reading the request's files; they lead the result's own."""
    kind = KINDS[kind_name]
    limits.check_size(store.settings, data)
    submission = parse_request(submission_model(kind), data)

    def prepared() -> list[NewJob]:
        return [prepare(store, caller.owner, kind, submission, submission, warnings)]

    return _record(store, caller, submission, prepared)[0]


def submit_batch(store: Store, data: Any, caller: Caller) -> list[Job]:
    settings = store.settings
    listed = limits.field_of(data, "jobs")
    if isinstance(listed, list) and len(listed) > settings.max_batch_jobs:
        raise past_limit(settings, "max_batch_jobs", f"the batch has {len(listed):,} jobs")
    batch = parse_request(Batch, data)

    def prepared() -> list[NewJob]:
        jobs: list[NewJob] = []
        for place, item in enumerate(batch.jobs, 1):
            with _naming_job(place):
                kind = KINDS[item.kind]
                limits.check_size(settings, item.request)
                request = parse_request(kind.request, item.request)
                jobs.append(prepare(store, caller.owner, kind, request, item))
                if sum(job.input.size_if_copied for job in jobs) > settings.max_body_bytes:
                    what = "with its stored cores written out, the batch has too many bytes"
                    raise past_limit(settings, "max_body_bytes", what)
        return jobs

    return _record(store, caller, batch, prepared)


def _record(
    store: Store, caller: Caller, sent: BaseModel, prepared: Callable[[], list[NewJob]]
) -> list[Job]:
    idempotency = caller.idempotency(sent)
    # Asked first: a repeat must find its job even if a core it cites has since been deleted.
    if idempotency and (earlier := store.jobs.replay(caller.owner, idempotency)):
        return earlier
    with time_limited(store.settings, "checking the request"):
        new = [replace(job, request_id=caller.request_id) for job in prepared()]
    jobs = store.jobs.submit(caller.owner, new, idempotency)
    for job in jobs:
        log.info("job accepted", extra={"job_id": job.id, "request_id": caller.request_id})
    return jobs


def _sorted(value: Any) -> Any:
    """The order of an object's keys does not make it a different request."""
    if isinstance(value, dict):
        return {name: _sorted(value[name]) for name in sorted(value)}
    if isinstance(value, list) and value and isinstance(value[0], dict):
        return [_sorted(item) for item in value]
    return value


def _digest(*parts: bytes) -> str:
    digest = hashlib.sha256()
    for part in parts:
        digest.update(part)
    return digest.hexdigest()


@contextmanager
def _naming_job(place: int) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        named = (replace(p, message=f"{p.message} (job {place})") for p in error.problems)
        raise InputError(*named) from None
    except Refusal as error:
        raise type(error)(error.code, f"job {place}: {error.detail}", error.limit) from None
