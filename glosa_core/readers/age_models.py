"""Depth to age, through tie points or a chronology table, and through an age ensemble."""

import re

import numpy as np
from numpy.typing import NDArray

from glosa_core.errors import refusal
from glosa_core.readers import limits
from glosa_core.readers.ages import Ages, likeliest_ages, read_ages
from glosa_core.readers.cells import Floats, Rows
from glosa_core.readers.choosing import (
    OpenQuestion,
    candidates,
    choose_column,
    choose_table,
    narrowed,
    only,
)
from glosa_core.readers.headings import METRES_PER, words
from glosa_core.readers.progress import Progress
from glosa_core.readers.tables import Column, Table, counted
from glosa_core.schemas.files import Option

_UNIT_OPTIONS = [Option(answer=unit, label=f"depths in {unit}") for unit in METRES_PER]
_MOST_UNCOVERED = 0.1


def ages_from_model(table: Table, depth: Column, models: list[Table], progress: Progress) -> Ages:
    """Interpolate the model linearly at the core's depths. Rows beyond it get no age."""
    model, model_depth, model_age, model_sigma = _model_columns(models, depth, progress)
    ties = read_ages(model, model_age, model_sigma, progress)
    tie_depth = progress.numbers(model, model_depth)
    rows = np.flatnonzero(np.isfinite(tie_depth) & np.isfinite(ties.age))
    rows = _in_order(model, model_age, rows, tie_depth, ties.age)
    at = progress.numbers(table, depth)
    at = _on_model_scale(at, depth, tie_depth[rows], model_depth, progress)
    top, bottom = tie_depth[rows[[0, -1]]]
    if outside := np.flatnonzero((at < top) | (at > bottom)).tolist():
        reach = f"the age model, which runs from depth {top:g} to {bottom:g}"
        if len(outside) == np.isfinite(at).sum():
            raise refusal(f"every depth lies outside {reach}", field="depth")
        progress.warn(
            "outside_age_model",
            f"left out {counted(len(outside), 'row')} outside {reach}, rather than extrapolate: "
            + table.cite(outside, depth),
        )
    age = np.interp(at, tie_depth[rows], ties.age[rows], left=np.nan, right=np.nan)
    if ties.sigma is None or not (known := rows[np.isfinite(ties.sigma[rows])]).size:
        return Ages(age, ties.unit)
    sigma = np.interp(at, tie_depth[known], ties.sigma[known], left=np.nan, right=np.nan)
    return Ages(age, ties.unit, sigma)


def _model_columns(
    models: list[Table], depth: Column, progress: Progress
) -> tuple[Table, Column, Column, Column | None]:
    asked = progress.asked
    model = choose_table(
        models, asked.model_table, "model_table", [(asked.age, "age"), (asked.model_depth, "depth")]
    )
    progress.settled["model_table"] = model.number
    progress.warnings += model.notices
    depths = candidates(model, asked.model_depth, "depth")
    depths = narrowed(depths, lambda column: words(column.heading) == words(depth.heading))
    model_depth = only(model, depths, "model_depth", asked.model_depth)
    progress.settle("model_depth", model, model_depth)
    ages = candidates(model, asked.age, "age")
    age = only(model, likeliest_ages(ages) if asked.age is None else ages, "age", asked.age)
    progress.settle("age", model, age)
    if age is model_depth:
        raise OpenQuestion("age", f"{age} cannot be both the model's depth and its age")
    if asked.age_sigma is not None:
        sigma = choose_column(model, asked.age_sigma, "age_sigma", "uncertainty")
    elif (beside := _error_beside(model, age)) is not None:
        sigma = beside
        progress.warn("age_sigma_assumed", f"the age model's {sigma} was taken as its age error")
    else:
        if model.with_role("uncertainty"):
            message = f"no age error was read for {age}; choose its column if the model has one"
            progress.warn("age_sigma_unused", message)
        return model, model_depth, age, None
    return model, model_depth, age, progress.settle("age_sigma", model, sigma)


def _error_beside(model: Table, age: Column) -> Column | None:
    """The error column straight after the ages, unless it is one end of an interval."""
    after = model.columns[model.columns.index(age) + 1 :][:1]
    bound = r"\b(?:min|max|lo|up|hi|young|old|plus|minus|pos|neg)"
    errors = [
        c for c in after if c.role == "uncertainty" and not re.search(bound, words(c.heading))
    ]
    return errors[0] if errors else None


def _in_order(model: Table, column: Column, rows: Rows, depth: Floats, age: Floats) -> Rows:
    """The tie points by depth. Two ages at one depth are a hiatus; a reversal is an error."""
    if len(np.unique(depth[rows])) < 2:
        raise refusal("an age model needs ages at two depths or more", field="age_model")
    direction = np.sign(age[rows[depth[rows].argmax()]] - age[rows[depth[rows].argmin()]]) or 1
    rows = rows[np.lexsort((direction * age[rows], depth[rows]))]
    if (reversed_at := np.flatnonzero(direction * np.diff(age[rows]) < 0)).size:
        pair = model.cite(rows[reversed_at[0] :][:2].tolist(), column)
        raise refusal(f"the age model's ages reverse with depth: {pair}", field="age_model")
    return rows


def _on_model_scale(
    at: Floats, depth: Column, ties: Floats, model_depth: Column, progress: Progress
) -> Floats:
    own = progress.asked.depth_unit or depth.depth_unit
    model = progress.asked.model_depth_unit or model_depth.depth_unit
    if own and model:
        progress.settled |= {"depth_unit": own, "model_depth_unit": model}
        return _converted(at, own, model)
    choice, unstated = ("model_depth_unit", "age model") if own else ("depth_unit", "core")
    reach, model_reach = np.nanmax(np.abs(at), initial=0), np.abs(ties).max()
    if not model_reach / 5 <= reach <= model_reach * 5:
        raise OpenQuestion(
            choice,
            f"the core reaches depth {reach:g} and its age model {model_reach:g}, "
            f"and the {unstated} states no depth unit; choose one of",
            _UNIT_OPTIONS,
        )
    message = f"the {unstated} states no depth unit; core and age model were taken to share one"
    progress.warn("depth_unit_assumed", message)
    return at


def _converted(depth: Floats, unit: str, target: str) -> Floats:
    # Rounded, or 0.07 m would come to just over 7 cm and fall outside a model that ends there.
    return depth if unit == target else np.round(depth * METRES_PER[unit] / METRES_PER[target], 9)


def ensemble_at(table: Table, rows: Rows, ages: Ages, progress: Progress) -> Floats | None:
    """The file's age ensemble at these rows' depths, one row a member, in the core's age unit."""

    def unused(reason: str) -> None:
        progress.warn("ensemble_unused", f"the file's age ensemble was left out: {reason}")

    depths = candidates(table, progress.asked.depth, "depth")
    depths = narrowed(depths, lambda column: words(column.heading) == "depth")
    if not depths and progress.asked.depth is None:
        return unused("the table has no depth column to match it by")
    column = progress.settle("depth", table, only(table, depths, "depth", progress.asked.depth))
    own_unit = progress.asked.depth_unit or column.depth_unit
    depth, age = progress.numbers(table, column)[rows], ages.age[rows]
    reason = ""
    for number, ensemble in enumerate(table.ensembles, start=1):
        grid, members = ensemble.load()
        limits.enforce(len(members) * len(rows), limits.MOST_CELLS, "ensemble ages")
        if own_unit and ensemble.depth_unit:
            grid = _converted(grid, ensemble.depth_unit, own_unit)
        if ages.unit and ensemble.age_unit:
            factor, shift = ensemble.age_unit.conversion_to(ages.unit)
            members = members * factor + shift
        mapped = _interpolated(depth, grid, members)
        covered = np.isfinite(mapped).all(axis=0)
        if len(mapped) < 2 or covered.mean() < 1 - _MOST_UNCOVERED:
            reason = f"it dates only {covered.sum():,} of the {len(rows):,} samples"
        elif np.median(abs(np.median(mapped, axis=0) - age)[covered]) > 0.1 * np.ptp(age):
            reason = "its ages are far from the age column's, so a unit may be wrong"
        else:
            if len(table.ensembles) > 1:
                message = f"of {len(table.ensembles)} age ensembles, number {number} was used"
                progress.warn("ensemble_chosen", message + ": the first that fits this table")
            if not covered.all():
                progress.warn(
                    "ensemble_extended",
                    "beyond the age ensemble's depths, each member keeps its offset from the "
                    f"nearest sample's age: {table.cite(rows[~covered].tolist(), column)}",
                )
            return _extended(mapped, covered, age)
    return unused(reason)


def _interpolated(depth: Floats, grid: Floats, members: Floats) -> Floats:
    order = np.argsort(grid, kind="stable")
    mapped = []
    for member in members[:, order]:
        if (known := np.isfinite(member + grid[order])).sum() >= 2:
            mapped.append(np.interp(depth, grid[order][known], member[known], np.nan, np.nan))
    return np.array(mapped).reshape(-1, len(depth))


def _extended(mapped: Floats, covered: NDArray[np.bool_], age: Floats) -> Floats:
    inside = np.flatnonzero(covered)
    for row in np.flatnonzero(~covered):
        nearest = inside[np.abs(age[inside] - age[row]).argmin()]
        mapped[:, row] = mapped[:, nearest] + age[row] - age[nearest]
    return mapped
