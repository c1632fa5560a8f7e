"""Results as CSV, with every digit kept."""

import csv
import io
import math
from collections.abc import Iterable, Iterator, Sequence
from itertools import repeat
from typing import Any

from glosa_core.common.units import axis_name
from glosa_core.errors import refusal
from glosa_core.schemas.bounds import Bound, BoundsResult, ParameterBound
from glosa_core.schemas.chronology import ChronologyResult, Stack
from glosa_core.schemas.coherence import CoherenceResult
from glosa_core.schemas.evolutive import EvolutiveResult, WindowLine
from glosa_core.schemas.planning import PlanResult
from glosa_core.schemas.reconstruction import Reconstruction
from glosa_core.schemas.result import AnalysisResult, Component, CoreComponent, TargetResult
from glosa_core.views import chronology, coherence, planning
from glosa_core.views.wording import behaviour, period_range, printable, proxy, rounded

_Result = (
    AnalysisResult
    | BoundsResult
    | ChronologyResult
    | CoherenceResult
    | EvolutiveResult
    | PlanResult
    | Stack
)
_Rows = Iterator[Sequence[object]]
_FORMULA_STARTS = ("=", "+", "-", "@")
_LINE = ("period", "period_se", "period_ci_low", "period_ci_high", "frequency")
_STRENGTH = ("amplitude", "power", "p_value", "significant")
# Newer columns follow the released ones, which a program may read by their place.
_WIDTH = ("width", "behaviour", "period_range_low", "period_range_high")
_TARGET = ("period", "p_value", "significant", "amplitude", "amplitude_limit")
_TARGET_HEADINGS = [
    f"target_{field}" for field in ("name", *_TARGET, "period_range_low", "period_range_high")
]
_COURSE = {"se": "value_se", "envelope": "envelope", "envelope_se": "envelope_se"}


def render_csv(result: _Result | Reconstruction) -> str:
    """Write a result's table, or a reconstruction's samples, as CSV with every digit kept.

    Parameters
    ----------
    result : a result of any kind, or a Reconstruction
        Or a chronology's `stack`.

    Returns
    -------
    str
        A row for each line, each line of each window, each band or each sample; then one for each
        target. An analysis that reports no line has its candidates, with `reported` false.
        Columns are named as the result's fields are, and keep their units. Warnings are left out.

    Raises
    ------
    InputError
        If `result` is none of these.

    Examples
    --------
    >>> from glosa_core import analyze, render_csv
    >>> from glosa_core.simulation import simulate
    >>> request = simulate(periods=[41]).request
    >>> render_csv(analyze(request)).split(",")[:3]
    ['period', 'period_se', 'period_ci_low']
    """
    return reconstruction_csv(result) if isinstance(result, Reconstruction) else result_csv(result)


def result_csv(result: _Result) -> str:
    """The result's table: a row for each line, or for each line of each window."""
    if isinstance(result, _Result):
        if isinstance(result, AnalysisResult):
            return _written(_analysis_rows(result, result.components or result.candidates))
        return _written(table_rows(result))
    raise refusal(f"a {type(result).__name__} is not a result", field="result")


def periods_csv(result: CoherenceResult) -> str:
    """A row for each period of each pair."""
    return _written(coherence.period_rows(result, _text))


def reconstruction_csv(reconstruction: Reconstruction) -> str:
    """A row for each sample of each core, and columns for each line."""
    return _written(_sample_rows(reconstruction))


def table_rows(result: _Result | Reconstruction) -> _Rows:
    """The headings, then the rows, as the CSV has them, but with no candidates."""
    if isinstance(result, AnalysisResult):
        return _analysis_rows(result, result.components)
    if isinstance(result, ChronologyResult | Stack):
        return chronology.sample_rows(result, _text)
    if isinstance(result, CoherenceResult):
        return coherence.band_rows(result, _text)
    if isinstance(result, PlanResult):
        return planning.outlook_rows(result, _text)
    if isinstance(result, BoundsResult):
        return _bounds_rows(result)
    return _window_rows(result) if isinstance(result, EvolutiveResult) else _sample_rows(result)


def _written(rows: Iterable[Sequence[object]]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(rows)
    return text.getvalue()


def _text(text: str | None) -> str:
    """A cell that a spreadsheet shows as text, and never runs as a formula."""
    shown = printable(text or "")
    return f"'{shown}" if shown.lstrip().startswith(_FORMULA_STARTS) else shown


def _cells(model: Any, fields: Iterable[str]) -> list[object]:
    """The model's fields; blanks if there is no model."""
    values = dict(model or ())
    if "period_ci" in values:
        values["period_ci_low"], values["period_ci_high"] = values["period_ci"]
    cells = (values[field] if values else None for field in fields)
    return [str(cell).lower() if isinstance(cell, bool) else cell for cell in cells]


def _by_core(names: Iterable[str], fields: Sequence[str]) -> list[str]:
    return [f"{field} [{printable(name)}]" for name in names for field in fields]


def _on_axis(age_unit: str | None, fields: Iterable[str]) -> list[str]:
    """The fields' headings: depths must not stand under "age" in a table that is passed on."""
    axis = axis_name(age_unit)
    return ["_".join(axis if word == "age" else word for word in f.split("_")) for f in fields]


def _width_cells(line: Component | WindowLine | None) -> list[object]:
    return [line.width, behaviour(line), *period_range(line)] if line else [None] * len(_WIDTH)


def _target_cells(target: TargetResult | None) -> list[object]:
    """In columns of their own, so that a named period cannot pass for one that was found."""
    if target is None:
        return [None] * len(_TARGET_HEADINGS)
    cells = _cells(target, _TARGET)
    if target.amplitude is None:  # it was not tested, which a p-value of 1 would hide
        cells[_TARGET.index("p_value")] = None
    return [target.name, *cells, *target.period_range]


def _analysis_rows(result: AnalysisResult, lines: Sequence[Component]) -> _Rows:
    joint = (*_LINE, *_STRENGTH, "period_se_noise", "period_se_age")
    own = [
        field for field in CoreComponent.model_fields if field not in ("name", "drift_amplitude")
    ]
    shared = {
        "time_unit": result.time_unit,
        "age_unit": result.age_unit,
        "reference_age": result.reference_age,
        "reference_core": _text(result.reference_core),
    }
    names = [core.name for core in result.cores]
    by_core = _by_core(names, [*own, "value_unit"]) + _by_core(names, ["value_name"])
    newer = [*_WIDTH, *_by_core(names, ["drift_amplitude"])]
    headings = [*joint, *_on_axis(result.age_unit, shared), *by_core, *newer]
    newest = ["reported", "wandering_probability"]
    newest += _by_core(names, ["phase_degrees", "phase_se_degrees"])
    # A program that named no periods expects a row for each cycle, and no others.
    targets = result.targets if "targets" in result.provenance.options.model_fields_set else []
    yield headings + (_TARGET_HEADINGS if targets else []) + newest
    for line in lines:
        row = [*_cells(line, joint), *shared.values()]
        for core, summary in zip(line.cores, result.cores, strict=True):
            row += [*_cells(core, own), _text(summary.value_unit)]
        row += [_text(summary.value_name) for summary in result.cores]
        row += _width_cells(line) + [core.drift_amplitude for core in line.cores]
        row += _target_cells(None) if targets else []
        row += ["true" if result.components else "false", line.wandering_probability]
        yield row + [math.degrees(x) for core in line.cores for x in (core.phase, core.phase_se)]
    for target in targets:
        blanks = [None] * (len(by_core) + len(newer))
        row = [*_cells(None, joint), *shared.values(), *blanks, *_target_cells(target)]
        yield row + [None] * len(newest)


def _bounds_rows(result: BoundsResult) -> _Rows:
    joint = ("period", "pseudo_true_frequency", *Bound.model_fields)
    own = list(ParameterBound.model_fields)
    names = [core.name for core in result.components[0].cores]
    headings = [f"{parameter}_{field}" for parameter in ("amplitude", "phase") for field in own]
    yield [*joint, "time_unit", *_by_core(names, headings)]
    for line in result.components:
        row = [*_cells(line, joint), result.time_unit]
        for core in line.cores:
            row += _cells(core.amplitude, own) + _cells(core.phase, own)
        yield row


def _window_rows(result: EvolutiveResult) -> _Rows:
    place, fields = ("age", "age_min", "age_max"), (*_LINE, *_STRENGTH, "n_supporting")
    headings = [*place, *fields, "time_unit", "age_unit", "n_cores", "cores", "gap", "proxies"]
    has_targets = any(window.targets for window in result.windows)
    names, own = (
        [core.name for core in result.cores],
        ("amplitude", "amplitude_se", "lag", "lag_se"),
    )
    newer = [*_WIDTH, *(_TARGET_HEADINGS * has_targets), "reference_core", *_by_core(names, own)]
    yield [*_on_axis(result.age_unit, headings), *newer]
    proxies = {core.name: proxy(core.value_name, core.value_unit) for core in result.cores}
    for window in result.windows:
        cores = (len(window.cores), _text("; ".join(window.cores)), _text(window.gap))
        named = [proxies[name] for name in window.cores]
        measured = _text("; ".join(named) if any(named) else None)
        lines: Sequence[WindowLine | None] = window.lines
        rows = [*zip(lines or [None], repeat(None)), *zip(repeat(None), window.targets)]
        for line, target in rows:
            units = (result.time_unit, result.age_unit)
            row = [*_cells(window, place), *_cells(line, fields), *units, *cores, measured]
            row += _width_cells(line) + (_target_cells(target) if has_targets else [])
            present = {core.name: core for core in line.cores} if line else {}
            by_core = (cell for name in names for cell in _cells(present.get(name), own))
            yield [*row, _text(result.reference_core), *by_core]


def _sample_rows(reconstruction: Reconstruction) -> _Rows:
    fields = ("row", "age", "value", "trend", "signal", "residual")
    lines = [
        f"{rounded(line.period, 8)}{'' if line.significant else '_not_significant'}"
        for line in reconstruction.cores[0].lines
    ]
    headings = ["core", *fields, *(f"line_{line}" for line in lines)]
    headings += ["age_unit", "value_unit", "value_name"]
    headings += [f"{column}_{line}" for line in lines for column in _COURSE]
    yield _on_axis(reconstruction.age_unit, headings)
    for core in reconstruction.cores:
        yield from zip(
            repeat(_text(core.name)),
            *(getattr(core, field) for field in fields),
            *(line.value for line in core.lines),
            repeat(reconstruction.age_unit),
            repeat(_text(core.value_unit)),
            repeat(_text(core.value_name)),
            # A reconstruction that release 0.1 saved has none of these.
            *(getattr(line, f) or repeat(None) for line in core.lines for f in _COURSE.values()),
            strict=False,
        )
