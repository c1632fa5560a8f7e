"""A client for the service: store cores, submit, wait, and fetch the result."""

import os
import random
import time
import uuid
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self, TypeVar
from urllib.parse import quote

from pydantic import BaseModel, Field, ValidationError

from glosa_core.errors import InputError, Problem, refusal
from glosa_core.schemas.base import Notice, ResultModel, parse_request
from glosa_core.schemas.bounds import BoundsRequest, BoundsResult
from glosa_core.schemas.chronology import ChronologyRequest, ChronologyResult
from glosa_core.schemas.coherence import CoherenceRequest, CoherenceResult
from glosa_core.schemas.collection import CoreDetails
from glosa_core.schemas.evolutive import EvolutiveRequest, EvolutiveResult
from glosa_core.schemas.files import FilePreview, ReadChoices
from glosa_core.schemas.planning import PlanRequest, PlanResult
from glosa_core.schemas.request import AnalysisRequest, Core
from glosa_core.schemas.result import AnalysisResult

if TYPE_CHECKING:
    import httpx

Result = (
    AnalysisResult
    | BoundsResult
    | EvolutiveResult
    | ChronologyResult
    | CoherenceResult
    | PlanResult
)
_RESULTS: dict[str, type[Result]] = {
    "bounds": BoundsResult,
    "evolutive": EvolutiveResult,
    "chronology": ChronologyResult,
    "coherence": CoherenceResult,
    "plan": PlanResult,
}
_Path = str | os.PathLike[str]
_Model = TypeVar("_Model", bound=BaseModel)
_WORTH_RETRYING = (429, 502, 503, 504)
_BAD_INPUT = (400, 413, 422)
_LONGEST_PAUSE = 60.0
_LONG_POLL = 20.0
_PROGRESS_POLL = 0.5


class ServiceError(Exception):
    """The service could not be reached, or refused the call.

    Attributes
    ----------
    status : int or None
        The HTTP status; None if the service never answered.

    Examples
    --------
    >>> from glosa_core import Client, ServiceError
    >>> with Client("http://127.0.0.1:8000") as client:
    ...     try:
    ...         client.result("no-such-job")
    ...     except ServiceError as error:
    ...         print(error.status)
    404
    """

    def __init__(self, message: str, status: int | None = None) -> None:
        super().__init__(message)
        self.status = status


class JobError(Exception):
    """The job has no result: it failed, was cancelled or has not ended. The message says which.

    Examples
    --------
    >>> from glosa_core import Client, JobError
    >>> from glosa_core.simulation import simulate
    >>> request = simulate(periods=[41]).request | {"window": 150, "step": 1}
    >>> with Client("http://127.0.0.1:8000") as client:
    ...     job = client.cancel(client.submit_evolutive(request).id)
    ...     try:
    ...         client.result(job.id)
    ...     except JobError:
    ...         print(job.status)
    cancelled
    """


class Job(ResultModel):
    id: str
    kind: str
    status: str
    """queued, running, succeeded, failed or cancelled."""
    stage: str | None = None
    progress: float = 0
    error: Notice | None = None
    kept: bool = False

    @property
    def ended(self) -> bool:
        return self.status not in ("queued", "running")


class StoredCore(ResultModel):
    name: str
    version: int
    n_rows: int
    age_unit: str | None = None
    depth_unit: str | None = None
    value_name: str | None = None
    tags: list[str] = Field(default_factory=list)
    latitude: float | None = None
    longitude: float | None = None
    metadata: dict[str, Any] = Field(default_factory=dict)
    warnings: list[Notice] = Field(default_factory=list)
    """Those of reading its file."""
    is_new: bool = False
    """Whether the call that gave this made the version."""


class _CorePage(ResultModel):
    items: list[StoredCore]
    next: str | None


class Client:
    """A connection to a GLOSA service. Close it, or use it in a ``with`` block.

    Parameters
    ----------
    url : str
        The service's address.
    api_key : str, optional
        Needed if the service has keys.
    retries : int, optional
        How often a call is repeated after a lost connection or a busy service. A repeated
        submission never makes a second job.
    timeout : float, optional
        The seconds to wait for one answer. It does not limit how long a job may run.

    Raises
    ------
    InputError
        If the address or key is malformed; and from any method for bad input, as locally.
    ServiceError
        From any method, if the service cannot be reached or refuses.
    JobError
        From a method that returns a result, if the job has none.

    Examples
    --------
    >>> from glosa_core import Client
    >>> from glosa_core.simulation import simulate
    >>> request = simulate(periods=[41]).request
    >>> with Client("http://127.0.0.1:8000") as client:
    ...     job = client.wait(client.submit(request).id)
    ...     result = client.result(job.id)
    >>> job.status, round(result.components[0].period)
    ('succeeded', 41)
    """

    def __init__(
        self, url: str, *, api_key: str | None = None, retries: int = 5, timeout: float = 60.0
    ) -> None:
        import httpx

        if api_key and not (api_key.isascii() and api_key.isprintable()):
            raise refusal("it holds a character that no key has", field="api_key")
        headers = {"Authorization": f"Bearer {api_key.strip()}"} if api_key else {}
        try:
            self._http = httpx.Client(base_url=url, headers=headers)
            usable = self._http.base_url.scheme in ("http", "https") and self._http.base_url.host
        except httpx.InvalidURL:
            usable = False
        if not usable:
            raise refusal(f"{url!r} is not a URL such as http://127.0.0.1:8000")
        self._retries, self._timeout = retries, timeout

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Close the connections. Jobs go on."""
        self._http.close()

    def analyze(
        self,
        request: AnalysisRequest | Mapping[str, Any],
        progress: Callable[[str, float], None] | None = None,
    ) -> AnalysisResult:
        """`glosa_core.analyze`, run on the service."""
        job = self.wait(self.submit(request).id, progress=progress)
        return self._result(job, AnalysisResult)

    def analyze_evolutive(
        self,
        request: EvolutiveRequest | Mapping[str, Any],
        progress: Callable[[str, float], None] | None = None,
    ) -> EvolutiveResult:
        """`glosa_core.analyze_evolutive`, run on the service."""
        job = self.wait(self.submit_evolutive(request).id, progress=progress)
        return self._result(job, EvolutiveResult)

    def fit_chronology(
        self,
        request: ChronologyRequest | Mapping[str, Any],
        progress: Callable[[str, float], None] | None = None,
    ) -> ChronologyResult:
        """`glosa_core.fit_chronology`, run on the service."""
        job = self.wait(self.submit_chronology(request).id, progress=progress)
        return self._result(job, ChronologyResult)

    def analyze_coherence(
        self,
        request: CoherenceRequest | Mapping[str, Any],
        progress: Callable[[str, float], None] | None = None,
    ) -> CoherenceResult:
        """`glosa_core.analyze_coherence`, run on the service."""
        job = self.wait(self.submit_coherence(request).id, progress=progress)
        return self._result(job, CoherenceResult)

    def plan_study(
        self,
        request: PlanRequest | Mapping[str, Any],
        progress: Callable[[str, float], None] | None = None,
    ) -> PlanResult:
        """`glosa_core.plan_study`, spread over the service's workers."""
        return self._result(self.wait(self.submit_plan(request).id, progress=progress), PlanResult)

    def compute_bounds(self, request: BoundsRequest | Mapping[str, Any]) -> BoundsResult:
        """`glosa_core.compute_bounds`, run on the service."""
        job = self._submit("/v1/bounds", parse_request(BoundsRequest, request), None)
        return self._result(self.wait(job.id), BoundsResult)

    def submit(
        self, request: AnalysisRequest | Mapping[str, Any], *, idempotency_key: str | None = None
    ) -> Job:
        """Queue an analysis, and return at once.

        Parameters
        ----------
        request : AnalysisRequest or dict
        idempotency_key : str, optional
            With a key of your own, even a rerun of your script finds its job.

        Returns
        -------
        Job
            Its `id` is what `wait`, `result` and `cancel` take.
        """
        return self._submit(
            "/v1/analyses", parse_request(AnalysisRequest, request), idempotency_key
        )

    def submit_evolutive(
        self, request: EvolutiveRequest | Mapping[str, Any], *, idempotency_key: str | None = None
    ) -> Job:
        """Queue an evolutive spectrum, as `submit` does an analysis."""
        return self._submit(
            "/v1/evolutive", parse_request(EvolutiveRequest, request), idempotency_key
        )

    def submit_chronology(
        self, request: ChronologyRequest | Mapping[str, Any], *, idempotency_key: str | None = None
    ) -> Job:
        """Queue a chronology, as `submit` does an analysis."""
        parsed = parse_request(ChronologyRequest, request)
        return self._submit("/v1/chronologies", parsed, idempotency_key)

    def submit_coherence(
        self, request: CoherenceRequest | Mapping[str, Any], *, idempotency_key: str | None = None
    ) -> Job:
        """Queue a comparison of cores, as `submit` does an analysis."""
        parsed = parse_request(CoherenceRequest, request)
        return self._submit("/v1/coherences", parsed, idempotency_key)

    def submit_plan(
        self, request: PlanRequest | Mapping[str, Any], *, idempotency_key: str | None = None
    ) -> Job:
        """Queue the plan of a study, as `submit` does an analysis."""
        return self._submit("/v1/plans", parse_request(PlanRequest, request), idempotency_key)

    def wait(
        self,
        job_id: str,
        *,
        timeout: float | None = None,
        progress: Callable[[str, float], None] | None = None,
    ) -> Job:
        """Wait for a job to end.

        Parameters
        ----------
        job_id : str
        timeout : float, optional
            In seconds. By default there is none.
        progress : callable, optional
            Called as ``progress(stage, fraction)`` about twice a second.

        Returns
        -------
        Job
            Its `status` is "succeeded", "failed" or "cancelled".

        Raises
        ------
        TimeoutError
            After `timeout`. The job goes on.
        """
        deadline = time.monotonic() + (float("inf") if timeout is None else timeout)
        poll = _LONG_POLL if progress is None else _PROGRESS_POLL
        while True:
            wait = round(max(0.0, min(poll, deadline - time.monotonic())), 3)
            job = self._call(Job, "GET", _job_path(job_id), wait=wait)
            if progress is not None:
                progress(job.stage or job.status, job.progress)
            if job.ended:
                return job
            if time.monotonic() >= deadline:
                raise TimeoutError(f"job {job_id} is still {job.status} after {timeout:g} s")

    def result(self, job_id: str) -> Result:
        """The result of a job that has succeeded; otherwise `JobError`, with the reason."""
        job = self._call(Job, "GET", _job_path(job_id))
        return self._result(job, _RESULTS.get(job.kind, AnalysisResult))

    def cancel(self, job_id: str) -> Job:
        """Stop the job. One that has already ended is returned as it is."""
        try:
            return self._call(Job, "POST", f"{_job_path(job_id)}/cancel")
        except ServiceError as error:
            if error.status != 409:
                raise
        return self._call(Job, "GET", _job_path(job_id))

    def keep(self, job_id: str, kept: bool = True) -> Job:
        """Keep the job and its result from expiry and deletion; with False, let it go again."""
        return self._call(Job, "POST" if kept else "DELETE", f"{_job_path(job_id)}/keep")

    def store_core(self, name: str, core: Core | Mapping[str, Any], **details: Any) -> StoredCore:
        """Store a record under `name`. The keywords are those of `describe_core`."""
        body = parse_request(Core, core).model_dump(mode="json", exclude_none=True)
        return self._put_core(name, json=body | _details(details))

    def store_files(
        self,
        paths: _Path | Iterable[_Path],
        *,
        tags: str | Iterable[str] = (),
        age_model: _Path | None = None,
        on_stored: Callable[[StoredCore], None] | None = None,
        **choices: Any,
    ) -> list[StoredCore]:
        """Store the cores in files, each under its own name. Unchanged data make no new version.

        Parameters
        ----------
        paths : path, or list of paths
            A folder stands for the files directly in it, but for hidden ones.
        tags : str or list of str, optional
            Added to each core's tags.
        age_model : path, optional
            A file of depths and ages, for every file.
        on_stored : callable, optional
            Called with each core as it is stored.
        **choices
            The keywords of `read_file`, for every file. With several files, `age_unit` is for
            those that state none.

        Returns
        -------
        list of StoredCore
            Each has a `name`, a `version`, its `tags`, and the `warnings` of its reading.

        Raises
        ------
        InputError
            Names each file that could not be stored, once all the others have been.
        """
        fields = parse_request(ReadChoices, choices).model_dump(exclude_defaults=True)
        tagging = _details({"add_tags": [tags] if isinstance(tags, str) else list(tags)})
        model = {} if age_model is None else {"age_model": _file_part(Path(age_model))}
        files = _files_at(paths, but=age_model)
        stored: dict[str, StoredCore] = {}
        problems: list[Problem] = []
        for path in files:
            try:
                parts = {"file": _file_part(path)} | model
                names, form = self._cores_in(parts, fields, len(files) > 1)
                for name in names:
                    if name in stored:
                        raise refusal(f"another file has already given a core named {name!r}")
                    data = form | tagging | {"core": name}
                    stored[name] = self._put_core(name, files=parts, data=data)
                    if on_stored:
                        on_stored(stored[name])
            except InputError as error:
                problems += (replace(each, core=path.name) for each in error.problems)
        if problems:
            raise InputError(*problems)
        return list(stored.values())

    def describe_core(self, name: str, **details: Any) -> StoredCore:
        """Change a stored core's details, with no new version.

        The keywords are `tags`, `add_tags` and `remove_tags`, each a list; `latitude` and
        `longitude`, in degrees north and east, or None; and `metadata`, a dict.
        """
        return self._call(StoredCore, "PATCH", _core_path(name), json=_details(details))

    def list_cores(self, tag: str | None = None) -> list[StoredCore]:
        """The latest version of each stored core, or of each that has `tag`, by name."""
        cores: list[StoredCore] = []
        query = {"limit": "1000"} | ({} if tag is None else {"tag": tag})
        while True:
            page = self._call(_CorePage, "GET", "/v1/cores", params=query)
            cores += page.items
            if page.next is None:
                return cores
            query["cursor"] = page.next

    def _cores_in(
        self, parts: dict[str, Any], choices: dict[str, Any], shares_unit: bool
    ) -> tuple[list[str], dict[str, Any]]:
        """The names of a file's cores, and the choices that give them."""
        seen = self._call(FilePreview, "POST", "/v1/files/preview", files=parts, data=choices)
        if shares_unit and any(each.code == "age_unit_overridden" for each in seen.warnings):
            return self._cores_in(parts, choices | {"age_unit": None}, shares_unit=False)
        if seen.is_age_model and not choices.get("value"):
            raise refusal("it is an age model, with depths and ages but no measurement")
        if question := seen.question:
            options = ", ".join(option.label for option in question.options)
            message = f"{question.message}: {options}" if options else question.message
            raise refusal(message, field=question.choice)
        return [core.name for core in seen.cores], choices

    def _submit(self, path: str, request: BaseModel, key: str | None) -> Job:
        headers = {"Idempotency-Key": key or str(uuid.uuid4()), "Content-Type": "application/json"}
        body = request.model_dump_json(exclude_unset=True)
        return self._call(Job, "POST", path, content=body, headers=headers)

    def _result(self, job: Job, model: type[_Model]) -> _Model:
        if job.status != "succeeded":
            reason = f": {job.error.message}" if job.error else ""
            raise JobError(f"job {job.id} has no result, as its status is {job.status}{reason}")
        return self._call(model, "GET", f"{_job_path(job.id)}/result")

    def _call(
        self, model: type[_Model], method: str, path: str, wait: float = 0, **sent: Any
    ) -> _Model:
        return _parsed(model, self._send(method, path, wait, sent))

    def _put_core(self, name: str, **sent: Any) -> StoredCore:
        response = self._send("PUT", _core_path(name), 0, sent)
        return _parsed(StoredCore, response).model_copy(
            update={"is_new": response.status_code == 201}
        )

    def _send(self, method: str, path: str, wait: float, sent: dict[str, Any]) -> "httpx.Response":
        import httpx

        sent |= {"timeout": self._timeout + wait} | ({"params": {"wait": wait}} if wait else {})
        attempt = 0
        while True:
            # Jitter keeps clients that failed together from returning together.
            pause = min(0.25 * 2.0 ** min(attempt, 8), _LONGEST_PAUSE) * random.uniform(0.75, 1.25)
            try:
                response = self._http.request(method, path, **sent)
            except httpx.RequestError as error:
                if attempt >= self._retries:
                    host = self._http.base_url.netloc.decode()
                    cause = str(error) or type(error).__name__
                    raise ServiceError(f"no answer from the service at {host}: {cause}") from error
            else:
                asked = _retry_after(response)
                final = attempt >= self._retries or asked > _LONGEST_PAUSE
                if final or response.status_code not in _WORTH_RETRYING:
                    return response
                pause = max(pause, asked)
            time.sleep(pause)
            attempt += 1


def _parsed(model: type[_Model], response: "httpx.Response") -> _Model:
    if not response.is_success:
        raise _error_in(response)
    try:
        return model.model_validate_json(response.content)
    except ValidationError:
        call = f"{response.request.method} {response.request.url.path}"
        message = f"the answer to {call} is not a GLOSA {model.__name__}"
        raise ServiceError(message, response.status_code) from None


def _job_path(job_id: str) -> str:
    return f"/v1/jobs/{quote(job_id, safe='')}"


def _core_path(name: str) -> str:
    # A name of dots alone must not be taken for a step in the path.
    return f"/v1/cores/{quote(name, safe='').replace('.', '%2E')}"


def _details(given: Mapping[str, Any]) -> dict[str, Any]:
    return parse_request(CoreDetails, given).model_dump(exclude_unset=True)


def _files_at(paths: _Path | Iterable[_Path], but: _Path | None) -> list[Path]:
    files: dict[Path, Path] = {}
    for path in map(Path, [paths] if isinstance(paths, str | os.PathLike) else paths):
        inside = (each for each in path.glob("[!.]*") if each.is_file())
        files |= {each.resolve(): each for each in (sorted(inside) if path.is_dir() else [path])}
    if but is not None:
        files.pop(Path(but).resolve(), None)
    if not files:
        raise refusal("there is no file to store")
    return list(files.values())


def _file_part(path: Path) -> tuple[str, bytes]:
    try:
        return os.fsencode(path.name).decode(errors="replace"), path.read_bytes()
    except OSError as error:
        raise refusal(f"cannot open {os.fspath(path)!r}: {error.strerror}") from None


def _retry_after(response: "httpx.Response") -> float:
    """The pause that the service asks for, in seconds or as a date; 0 if it asks for none."""
    text = response.headers.get("Retry-After", "0")
    try:
        if text.isdecimal():
            return float(text)
        return float((parsedate_to_datetime(text) - datetime.now(UTC)).total_seconds())
    except (ValueError, TypeError):
        return 0.0


class _Fault(ResultModel):
    message: str
    core: str | None = None
    field: str | None = None
    row: int | None = None


class _ProblemDetails(ResultModel):
    detail: str
    errors: list[_Fault] | None = None


def _error_in(response: "httpx.Response") -> Exception:
    status = response.status_code
    try:
        problem = _ProblemDetails.model_validate_json(response.content)
    except ValidationError:
        return ServiceError(f"the service answered {status} {response.reason_phrase}", status)
    if status in _BAD_INPUT:
        faults = problem.errors or [_Fault(message=problem.detail)]
        return InputError(*(Problem(**fault.model_dump()) for fault in faults))
    return ServiceError(f"the service answered {status}: {problem.detail}", status)
