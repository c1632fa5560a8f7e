"""What moved between two runs of a schedule."""

import math
from collections.abc import Sequence
from typing import Self

from pydantic import BaseModel

from glosa_core import AnalysisResult
from glosa_core.common.units import conversion, is_length, parse_axis_unit
from worker.records import Changes, CoreChange, CoreVersion, Line, Shift

# The normal distribution's two-sided 95% point.
_Z95 = 1.96
# The only release whose baselines do not name it.
FIRST_RELEASE = "0.1.0"


class Baseline(BaseModel):
    """What a schedule keeps of its last good run, whose job may expire before the next."""

    job: str
    time_unit: str | None
    span: float
    lines: list[Line]
    release: str = FIRST_RELEASE
    input_sha256: str | None = None
    cores: list[CoreVersion] | None = None

    @classmethod
    def of(cls, job_id: str, result: AnalysisResult) -> Self:
        return cls(
            job=job_id,
            time_unit=result.time_unit,
            span=max(core.age_max - core.age_min for core in result.cores),
            lines=[
                Line(period=c.period, period_se=c.period_se, width=c.width)
                for c in result.components
            ],
            release=result.provenance.software_version,
            input_sha256=result.provenance.input_sha256,
        )


def _unit_ratio(old: str | None, new: str | None) -> float:
    if old is None or new is None:
        return 1
    return conversion(parse_axis_unit(old), parse_axis_unit(new))[0]


def _beyond_errors(old: Line, new: Line) -> bool:
    return abs(new.period - old.period) > _Z95 * math.hypot(old.period_se, new.period_se)


def _distance(old: Line, new: Line) -> float:
    return abs(1 / old.period - 1 / new.period)


def _is_same_cycle(old: Line, new: Line, cell: float) -> bool:
    if width := max(old.width, new.width):
        error = math.hypot(old.period_se / old.period**2, new.period_se / new.period**2)
        return _distance(old, new) <= cell + width + _Z95 * error
    return _distance(old, new) <= cell or not _beyond_errors(old, new)


def _has_moved(old: Line, new: Line) -> bool:
    # A steady line can stand anywhere on the peak that the other run calls a wandering cycle.
    on_peak = not (old.width and new.width) and _distance(old, new) <= max(old.width, new.width)
    return _beyond_errors(old, new) and not on_peak


def _differences(old: list[Line], new: list[Line], cell: float, since_job: str) -> Changes:
    """Pair the cycles, nearest first."""
    lost, gained = dict(enumerate(old)), dict(enumerate(new))
    pairs = sorted(
        (_distance(a, b), i, j)
        for i, a in lost.items()
        for j, b in gained.items()
        if _is_same_cycle(a, b, cell)
    )
    paired = [
        Shift(before=lost.pop(i), after=gained.pop(j))
        for _, i, j in pairs
        if i in lost and j in gained
    ]
    # One wandering cycle may be several steady lines in the other run.
    merged = [pair.after for pair in paired if pair.after.width and not pair.before.width]
    split = [pair.before for pair in paired if pair.before.width and not pair.after.width]

    def unexplained(lines: dict[int, Line], wholes: list[Line]) -> list[Line]:
        return [
            line
            for line in lines.values()
            if line.width or not any(_is_same_cycle(line, whole, cell) for whole in wholes)
        ]

    shifted = [pair for pair in paired if _has_moved(pair.before, pair.after)]
    return Changes(
        since_job=since_job,
        gained=unexplained(gained, split),
        lost=unexplained(lost, merged),
        shifted=sorted(shifted, key=lambda shift: -shift.after.period),
    )


def _core_changes(old: Sequence[CoreVersion], new: Sequence[CoreVersion]) -> list[CoreChange]:
    """One core may be cited in several versions, so those in both runs are set aside first."""
    was, now = ({(core.ref, core.version) for core in cores} for cores in (old, new))
    before, after = dict(sorted(was - now)), dict(sorted(now - was))
    refs = sorted(before.keys() | after.keys())
    return [CoreChange(ref=ref, before=before.get(ref), after=after.get(ref)) for ref in refs]


def compare(before: Baseline, after: Baseline) -> Changes | None:
    """None if one run is in depth and the other in age, as when a core has gained an age model."""
    if is_length(before.time_unit) != is_length(after.time_unit):
        return None
    ratio = _unit_ratio(before.time_unit, after.time_unit)
    old = [
        Line(period=line.period * ratio, period_se=line.period_se * ratio, width=line.width / ratio)
        for line in before.lines
    ]
    changes = _differences(old, after.lines, 1 / min(before.span * ratio, after.span), before.job)
    changes.time_unit = after.time_unit
    if before.cores is not None and after.cores is not None:
        changes.cores = _core_changes(before.cores, after.cores)
    if before.release == after.release:
        return changes
    note = f"GLOSA went from release {before.release} to {after.release}"
    if before.input_sha256 is not None and before.input_sha256 == after.input_sha256:
        changes.gained, changes.lost, changes.shifted = [], [], []
        note += ". The data are the same, so no difference between the two results is listed."
    else:
        data = "may have changed" if before.input_sha256 is None else "changed"
        note += f", and the data {data} too. A difference may be due to either."
    return changes.model_copy(update={"earlier_release": before.release, "note": note})
