"""Writing out the stored cores that a request cites, by name or by tag; and the way back."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from pydantic_core import from_json, to_json

from glosa_core import Core
from glosa_core.common.units import parse_axis_unit
from glosa_core.errors import refusal
from glosa_core.readers.joining import warnings_about
from glosa_core.schemas.base import Notice
from worker.errors import Refusal, past_limit
from worker.intake import limits
from worker.records import Citation, CoreVersion, Job, StoredCore
from worker.store import Store
from worker.store.blobs import Source
from worker.store.cores import CoreFilter

_AGE_ERRORS = {"age_sigma": ["age_ensemble"], "age_ensemble": ["age_sigma", "age_correlation"]}
_UNIT_WARNINGS = ("age_unit_unknown", "age_unit_assumed")
_CITING = {"ref", "version", "tag"}


@dataclass
class WrittenOut:
    cores: list[Any] = field(default_factory=list)
    versions: list[CoreVersion] = field(default_factory=list)
    warnings: list[Notice] = field(default_factory=list)
    sources: list[Source] = field(default_factory=list)
    fields: dict[str, Any] = field(default_factory=dict)
    """Those of the request that were written out."""
    numbers: int = 0


def write_out_request(store: Store, owner: str, request: Any) -> WrittenOut:
    """The request's cores or pilot written out, and a chronology's reference too."""
    name = "pilot" if hasattr(request, "pilot") else "cores"
    written = write_out(store, owner, getattr(request, name) or ())
    if written.cores:
        written.fields[name] = written.cores
    reference = getattr(request, "reference", None)
    if isinstance(reference, Core) and reference.is_stored:
        if reference.tag:
            raise refusal("it is one record, so give a ref and not a tag", field="reference")
        written.fields["reference"] = _take(store, owner, written, reference, "reference")
    return written


def write_out(store: Store, owner: str, cores: Sequence[Core]) -> WrittenOut:
    """`cores` with each ref and tag replaced by data, and the versions that were taken."""
    written = WrittenOut()
    taken, idle_tags = {core.ref for core in cores}, []
    for core in cores:
        if not core.is_stored:
            written.cores.append(core)
            continue
        members: Sequence[StoredCore | None] = [None]
        if core.tag:
            tagged = _tagged(store, owner, core.tag)
            # A core that counted twice would seem to confirm itself.
            members = [each for each in tagged if each.name not in taken]
            taken |= {each.name for each in tagged}
            if not members:
                idle_tags.append({f: v for f, v in core if isinstance(v, str | float)})
        for member in members:
            written.cores.append(_take(store, owner, written, core, len(written.cores), member))
            limits.check_size(store.settings, {"cores": written.cores})
    if idle_tags and (last := written.versions[-1].cited):
        last.idle_tags = idle_tags
    return written


def _tagged(store: Store, owner: str, tag: str) -> list[StoredCore]:
    found, more = store.cores.page(owner, store.settings.max_cores, None, CoreFilter(tags=[tag]))
    if more:
        raise past_limit(store.settings, "max_cores", f"too many cores have the tag {tag!r}")
    if not found:
        raise refusal(f"no stored core has the tag {tag!r}", field="tag")
    return found


def _take(
    store: Store,
    owner: str,
    written: WrittenOut,
    citing: Core,
    place: int | str,
    member: StoredCore | None = None,
) -> dict[str, Any]:
    """The data of the core that `citing` names, or of a `member` of its tag."""
    ref, version = (member.name, member.version) if member else (citing.ref or "", citing.version)
    stored, source = _fetch(store, owner, ref, version)
    written.sources.append(source)
    # A short request can cite much data, so the limit on a body holds for the sum too.
    written.numbers += limits.count_numbers(source.data)
    limits.check_numbers(store.settings, written.numbers)
    given = citing.model_dump(exclude_none=True, exclude=_CITING)
    core = _overridden({"name": stored.name} | from_json(source.data), given)
    how = Citation(place=place, tag=citing.tag, is_pinned=bool(citing.version), given=list(given))
    written.versions.append(CoreVersion(ref=stored.name, version=stored.version, cited=how))
    # A unit beside the ref settles what the file left open.
    standing = (w for w in stored.warnings if not (citing.age_unit and w.code in _UNIT_WARNINGS))
    written.warnings += warnings_about(core["name"], standing, core["name"])
    if member and not (member.age_unit or member.depth_unit or citing.age_unit):
        # Nobody need have looked at a core that joins a tag.
        message = f"{ref}: its ages have no stated unit, so they were taken to be in the time unit"
        written.warnings.append(Notice(code="age_unit_assumed", message=message, core=ref))
    return core


def _fetch(store: Store, owner: str, name: str, version: int | None) -> tuple[StoredCore, Source]:
    try:
        return store.cores.cite(owner, name, version)
    except Refusal as error:
        if error.code != "not_found":
            raise
    if version is None:
        raise refusal("there is no stored core of this name", core=name, field="ref")
    raise refusal(f"there is no stored version {version}", core=name, field="version")


def _overridden(stored: dict[str, Any], given: dict[str, Any]) -> dict[str, Any]:
    """Fields given beside a `ref` replace the stored ones."""
    axis = "depth" if "depth" in stored else "age"
    unit_field = f"{axis}_unit"
    unit = stored.get(unit_field)
    if unit and parse_axis_unit(unit) != parse_axis_unit(given.get(unit_field, unit)):
        raise refusal(
            f"the stored {axis}s are in {unit!r}; use time_unit to get results in another unit",
            core=stored["name"],
            field=unit_field,
        )
    displaced = {other for name in given for other in _AGE_ERRORS.get(name, [])}
    return {name: value for name, value in stored.items() if name not in displaced} | given


def input_of(store: Store, job: Job) -> bytes:
    if packed := store.jobs.input(job):
        return packed
    raise Refusal("not_found", "this scheduled run could not start, so it has no request")


def sources_of(store: Store, owner: str, job_id: str) -> bytes:
    """A job's input with its refs and tags put back, and only the other cores' warnings.

    Formats 1 and 2 did not note how a core was cited, so their jobs keep the samples.
    """
    job = store.jobs.get(owner, job_id)
    request: dict[str, Any] = from_json(input_of(store, job))
    by_place = {each.cited.place: each for each in job.cores if each.cited}
    names = set()

    def citing(place: int | str, core: dict[str, Any]) -> dict[str, Any]:
        if not (used := by_place.get(place)) or not (how := used.cited):
            return core
        names.add(core["name"])
        pinned = {"version": used.version} if how.is_pinned else {}
        cited = {"tag": how.tag} if how.tag else {"ref": used.ref, **pinned}
        return cited | {name: core[name] for name in how.given}

    if listed := request.get(field := "pilot" if "pilot" in request else "cores"):
        cores = [citing(*each) for each in enumerate(listed)]
        cores += [tag for each in job.cores if each.cited for tag in each.cited.idle_tags]
        each_tag_once: dict[int | str, Any] = {}
        for place, core in enumerate(cores):
            each_tag_once.setdefault(core.get("tag") or place, core)
        request[field] = list(each_tag_once.values())
    if "reference" in by_place:
        request["reference"] = citing("reference", request["reference"])
    warnings = [each for each in request.get("warnings", ()) if each.get("core") not in names]
    return to_json(request | {"warnings": warnings})
