"""The baseline that a schedule's run is compared with, whichever release stored it."""

from pydantic import BaseModel
from pydantic_core import from_json

from glosa_core import AnalysisResult
from worker.errors import Refusal, Unavailable
from worker.intake.admission import fingerprint
from worker.records import Changes, CoreVersion, Job
from worker.scheduling.changes import Baseline, compare
from worker.store import Store


def compare_run(
    store: Store, owner: str, job: Job, result: BaseModel
) -> tuple[Changes | None, str | None]:
    """What a scheduled run has changed, and the baseline that it leaves for the next."""
    if job.schedule is None:
        return None, None
    if not isinstance(result, AnalysisResult):
        return None, "{}"  # nothing is compared, but a baseline lets an unchanged run be skipped
    try:
        before = baseline_for(store, owner, job, result.provenance.input_sha256)
    except Unavailable:
        raise
    except Refusal:  # the schedule was deleted, and its runs go on
        return None, None
    after = Baseline.of(job.id, result).model_copy(update={"cores": job.cores})
    return compare(before, after) if before else None, after.model_dump_json()


def baseline_for(store: Store, owner: str, job: Job, input_sha256: str) -> Baseline | None:
    """`input_sha256` is that of `job`. A `Refusal` means that its schedule is gone."""
    schedule = store.schedules.get(owner, job.schedule or "")
    if schedule.baseline is None:
        return None
    baseline = Baseline.model_validate_json(schedule.baseline)
    if baseline.input_sha256 is None:
        # The first release kept no hash of the data, only one of the whole input and the release.
        if schedule.baseline_fingerprint == fingerprint(store.jobs.input(job), baseline.release):
            baseline.input_sha256 = input_sha256
        else:
            baseline.input_sha256 = _hash_in_result(store, owner, baseline.job)
    if baseline.cores is None:  # formats 1 and 2 kept them only in the job
        baseline.cores = _cores_of(store, owner, baseline.job)
    return baseline


def _cores_of(store: Store, owner: str, job_id: str) -> list[CoreVersion] | None:
    try:
        return store.jobs.get(owner, job_id).cores
    except Unavailable:
        raise
    except Refusal:  # the job has expired, or was deleted
        return None


def _hash_in_result(store: Store, owner: str, job_id: str) -> str | None:
    try:
        result = store.jobs.result(store.jobs.get(owner, job_id))
    except Unavailable:
        raise
    except Refusal:  # the job has expired, or was deleted
        return None
    return str(from_json(result)["provenance"]["input_sha256"])
