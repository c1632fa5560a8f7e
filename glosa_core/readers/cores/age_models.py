"""Depth to age, through tie points or a chronology table."""

from dataclasses import dataclass, replace

import numpy as np

from glosa_core.common.arrays import Floats, Indices
from glosa_core.errors import refusal
from glosa_core.readers.cores.depths import DEPTH_UNIT_OPTIONS, converted_depth
from glosa_core.readers.cores.ensembles import members_beside
from glosa_core.readers.cores.errors import chosen_age_sigma, model_age_sigma
from glosa_core.readers.cores.origins import origin_of
from glosa_core.readers.meaning.ages import Axis, likeliest_ages, read_ages
from glosa_core.readers.meaning.choosing import candidates, choose_table, preferring, single_column
from glosa_core.readers.meaning.error_columns import errors_of
from glosa_core.readers.meaning.intervals import centre_rank
from glosa_core.readers.meaning.reading_log import ReadingLog
from glosa_core.readers.meaning.side_by_side import likeliest_depths
from glosa_core.readers.tables import limits
from glosa_core.readers.tables.guesses import Guess, OpenQuestion, unless
from glosa_core.readers.tables.headings import words
from glosa_core.readers.tables.table import Column, Table, counted, listing

_SAME_UNIT_RATIO = 5  # half the step from mm to cm


@dataclass(frozen=True)
class AgeModel:
    table: Table
    depth: Column
    age: Column


def choose_model(models: list[Table], depth: Column, log: ReadingLog) -> AgeModel:
    asked = log.asked
    model = choose_table(
        models, asked.model_table, "model_table", [(asked.age, "age"), (asked.model_depth, "depth")]
    )
    log.inferred["model_table"] = model.number
    log.guess(*model.guesses)
    depths = candidates(model, asked.model_depth, "depth")
    depths = preferring(depths, lambda column: words(column.heading) == words(depth.heading))
    depths = likeliest_depths(depths) if asked.model_depth is None else depths
    model_depth = single_column(model, depths, "model_depth", asked.model_depth)
    log.record("model_depth", model, model_depth)
    ages = candidates(model, asked.age, "age")
    ages = likeliest_ages(ages) if asked.age is None else ages
    age = log.record("age", model, single_column(model, ages, "age", asked.age))
    if age is model_depth:
        raise OpenQuestion("age", f"{age} cannot be both the model's depth and its age")
    return AgeModel(model, model_depth, age)


def ages_with_errors(
    table: Table, column: Column, depth: Column | None, is_model: bool, log: ReadingLog
) -> Axis:
    """A column's ages, with the errors that were chosen; or else its ensemble, or a model's own."""
    asked, ages = log.asked, read_ages(table, column, depth, log, is_model)
    if asked.age_sigma is not None:
        return replace(ages, sigma=chosen_age_sigma(table, column, ages, log))
    if asked.age_sigma_value is not None:
        return ages
    if asked.ensemble and (members := members_beside(table, column, ages, log)) is not None:
        return replace(ages, members=members)
    if is_model or (centre_rank(column) is not None and column.claim.role != "age"):
        return replace(ages, sigma=model_age_sigma(table, column, ages, log))
    if column.role == "age" and (own := errors_of(table, column)):
        rival = unless("age_sigma", ",".join(str(e.number) for e in own), "they are to count")
        log.guess(
            Guess("age_sigma_unused", f"the age errors in {listing(own)} were not read", rival)
        )
    return ages


def ages_from_model(table: Table, depth: Column, model: AgeModel, log: ReadingLog) -> Axis:
    """Interpolate the model linearly at the core's depths. Rows beyond it get no age."""
    ties = ages_with_errors(model.table, model.age, model.depth, True, log)
    tie_depth = log.positions(model.table, model.depth)
    rows = np.flatnonzero(np.isfinite(tie_depth) & np.isfinite(ties.positions))
    rows = _in_order(model.table, model.age, rows, tie_depth, ties.positions)
    at = _on_model_scale(log.positions(table, depth), depth, tie_depth[rows], model.depth, log)
    top, bottom = tie_depth[rows[[0, -1]]]
    if outside := np.flatnonzero((at < top) | (at > bottom)).tolist():
        extent = f"the age model, which runs from depth {top:g} to {bottom:g}"
        if len(outside) == np.isfinite(at).sum():
            raise refusal(f"every depth lies outside {extent}", field="depth")
        message = (
            f"left out {counted(len(outside), 'row')} of {len(at):,} outside {extent}, rather "
            f"than extrapolate: {table.cite(outside, depth)}"
        )
        log.guess(Guess("outside_age_model", message, lost=len(outside), rows=len(at)))

    def at_samples(at_ties: Floats) -> Floats:
        known = rows[np.isfinite(at_ties[rows])]
        if not known.size:
            return np.full(len(at), np.nan)
        return np.interp(at, tie_depth[known], at_ties[known], left=np.nan, right=np.nan)

    sigma = members = None
    if ties.sigma is not None and np.isfinite(ties.sigma[rows]).any():
        sigma = at_samples(ties.sigma)
    if ties.members is not None:
        limits.enforce(len(ties.members) * len(at), limits.MOST_CELLS, "ensemble ages")
        members = np.array([at_samples(member) for member in ties.members])
    age, origin = at_samples(ties.positions), origin_of(model.table)
    return Axis(age, ties.age_unit, sigma=sigma, members=members, origin=origin)


def _in_order(model: Table, column: Column, rows: Indices, depth: Floats, age: Floats) -> Indices:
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
    at: Floats, depth: Column, ties: Floats, model_depth: Column, log: ReadingLog
) -> Floats:
    own = log.asked.depth_unit or depth.depth_unit
    model = log.asked.model_depth_unit or model_depth.depth_unit
    if own and model:
        log.inferred |= {"depth_unit": own, "model_depth_unit": model}
        return converted_depth(at, own, model)
    choice, unstated = ("model_depth_unit", "age model") if own else ("depth_unit", "core")
    bottom, model_bottom = np.nanmax(np.abs(at), initial=0), np.abs(ties).max()
    if not model_bottom / _SAME_UNIT_RATIO <= bottom <= model_bottom * _SAME_UNIT_RATIO:
        raise OpenQuestion(
            choice,
            f"the core reaches depth {bottom:g} and its age model {model_bottom:g}, "
            f"and the {unstated} states no depth unit; choose one of",
            DEPTH_UNIT_OPTIONS,
        )
    message = f"the {unstated} states no depth unit; core and age model were taken to share one"
    log.guess(Guess("depth_unit_assumed", message, decides="time"))
    return at
