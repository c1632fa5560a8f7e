"""Warnings about the cores themselves."""

from collections.abc import Iterator, Sequence

import numpy as np

from glosa_core.common.arrays import Indices
from glosa_core.common.outliers import stray_ages, stray_values
from glosa_core.estimator.preparation.cores import PreparedCore
from glosa_core.schemas.base import Notice

# Keeps the message to a sentence.
_MOST_ROWS_NAMED = 5
# Years taken for kyr give 1,000, less whatever the true spans differ by.
_SUSPECT_SPAN_RATIO = 300


def core_warnings(cores: Sequence[PreparedCore]) -> Iterator[Notice]:
    for core in cores:
        as_sent = np.argsort(core.rows)
        for code, what, strays in (
            ("outlying_age", core.axis, as_sent[stray_ages(core.age[as_sent])]),
            ("outlying_value", "value", stray_values(core.age, core.value)),
        ):
            if strays.size:
                yield Notice(
                    code=code,
                    message=f"{core.name}: the {what} in {_rows(core.rows[strays])} lies far from "
                    "its neighbours. It was kept; check it, since it can distort the result.",
                    core=core.name,
                )
    yield from _coverage(cores)


def _rows(indices: Indices) -> str:
    named = ", ".join(f"row {index + 1}" for index in np.sort(indices)[:_MOST_ROWS_NAMED])
    more = indices.size - _MOST_ROWS_NAMED
    return f"{named} and {more} more" if more > 0 else named


def _coverage(cores: Sequence[PreparedCore]) -> Iterator[Notice]:
    longest = max(cores, key=lambda core: core.span)
    for core in cores:
        others = [other for other in cores if other is not core]
        if others and not any(
            core.age[0] <= o.age[-1] and o.age[0] <= core.age[-1] for o in others
        ):
            yield Notice(
                code="no_overlap",
                message=f"{core.name} shares no {core.axis}s with another core. It still informs "
                "the periods, but its lags assume that each cycle kept its beat across the gap.",
                core=core.name,
            )
        if core.span * _SUSPECT_SPAN_RATIO < longest.span:
            yield Notice(
                code="spans_differ",
                message=f"{longest.name} spans {longest.span / core.span:.0f} times as long as "
                f"{core.name}. Check that their {core.axis} units are right.",
                core=core.name,
            )
