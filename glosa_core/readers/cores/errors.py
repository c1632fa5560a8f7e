"""Errors of ages and of values, as one σ."""

import re

import numpy as np

from glosa_core.common.arrays import Floats, Indices
from glosa_core.common.units import YEARS_PER
from glosa_core.errors import refusal
from glosa_core.readers.meaning.ages import Axis
from glosa_core.readers.meaning.behaviour import shadows
from glosa_core.readers.meaning.choosing import choose_column, selectors
from glosa_core.readers.meaning.error_columns import (
    AS_LARGE_AS_THE_AGE,
    ONE_END,
    errors_of,
    is_percentage,
)
from glosa_core.readers.meaning.intervals import (
    USUAL_COVERAGE,
    Interval,
    brackets,
    interval_around,
    interval_of,
)
from glosa_core.readers.meaning.reading_log import ReadingLog
from glosa_core.readers.tables.guesses import Guess, OpenQuestion
from glosa_core.readers.tables.table import Column, Table, counted, listing

_LEVELS = ((r"(?<!\d)2 ?(?:s|s[de]m?|sig|sigmas?|std?|standard)\b", 2.0), (r"\b95\b", 1.96))


def read_sigma(
    table: Table, column: Column, choice: str, log: ReadingLog, is_signed: bool = False
) -> Floats:
    """`is_signed` allows the minus that an error below an age may be written with."""
    sigma = np.abs(log.numbers(table, column)) if is_signed else log.numbers(table, column)
    if (negative := np.flatnonzero(sigma < 0).tolist()) or np.isnan(sigma).all():
        fault = f"is negative at {table.cite(negative, column)}" if negative else "is empty"
        raise OpenQuestion(choice, f"{column} cannot be an error, as it {fault}")
    return sigma / _multiple(column, log)


def _multiple(column: Column, log: ReadingLog) -> float:
    """How many σ a column of errors holds, by its heading."""
    for pattern, multiple in _LEVELS:
        if re.search(pattern, column.metadata_words):
            log.warn("sigma_rescaled", f"{column} was divided by {multiple:g} to give 1σ")
            return multiple
    return 1.0


def chosen_age_sigma(table: Table, column: Column, ages: Axis, log: ReadingLog) -> Floats:
    """From the column of errors, or the two ends of an interval, that was asked for."""
    wanted = selectors([table], log.asked.age_sigma)
    if len(wanted) > 2:
        raise refusal(
            "give one column of errors, or the two ends of an interval", field="age_sigma"
        )
    chosen = [choose_column(table, each, "age_sigma", "uncertainty") for each in wanted]
    if len(chosen) == 1:
        return _from_columns(table, column, chosen, ages, log)
    first, second = chosen
    if brackets(first.numbers, second.numbers, column.numbers):
        return _from_interval(table, interval_of(first, second), log)
    if any(shadows(each.numbers, column.numbers) for each in chosen):
        message = f"the ages do not lie between {first} and {second}, so these are not their bounds"
        raise OpenQuestion("age_sigma", message)
    return _from_columns(table, column, chosen, ages, log)


def model_age_sigma(table: Table, column: Column, ages: Axis, log: ReadingLog) -> Floats | None:
    """The error that an age model gives with its ages, unasked."""
    errors = errors_of(table, column)
    is_beside = any(e.number == column.number + 1 or e.error_of for e in errors)
    if not is_beside and (interval := interval_around(table, column)):
        first, second = interval.ends
        log.warn("age_sigma_assumed", f"{first} and {second} were taken as the bounds of {column}")
        return _from_interval(table, interval, log)
    if errors:
        log.warn("age_sigma_assumed", f"the errors of {column} were read from {listing(errors)}")
        return _from_columns(table, column, errors, ages, log)
    if set(table.with_role("uncertainty")) - set(table.members):
        message = f"no age error was read for {column}; choose its column if there is one"
        log.guess(Guess("age_sigma_unused", message, decides="numbers"))
    return None


def _from_columns(
    table: Table, column: Column, errors: list[Column], ages: Axis, log: ReadingLog
) -> Floats:
    """From one column of errors, or as the mean of those above and below the ages."""
    sigmas = []
    for each in errors:
        scale: float | Floats = 1.0
        if is_percentage(each) or re.search(r"\brel(?:ative)?\b", each.name):
            scale = np.abs(column.numbers) / 100
            message = f"{each} was taken as per cent of each age"
            is_sure = is_percentage(each)  # "relative" could as well be a fraction
            log.guess(Guess("sigma_rescaled", message, decides=None if is_sure else "numbers"))
        elif ages.age_unit is not None and each.age_unit is not None:
            scale = YEARS_PER[each.age_unit.scale] / YEARS_PER[ages.age_unit.scale]
        headed_so = each.claim.role == "uncertainty" and not ONE_END.search(each.name)
        if shadows(each.numbers * scale, column.numbers, AS_LARGE_AS_THE_AGE if headed_so else 0.5):
            interval = interval_around(table, column)
            pair = ",".join(str(end.number) for end in interval.ends) if interval else "LOW,HIGH"
            raise OpenQuestion(
                "age_sigma",
                f"{each} holds ages, and not their errors. "
                f"For an interval, give both its ends: {pair}",
            )
        sigmas.append(scale * read_sigma(table, each, "age_sigma", log, is_signed=len(errors) > 1))
    if len(errors) == 1:
        log.record("age_sigma", table, errors[0])
        return sigmas[0]
    log.inferred["age_sigma"] = ",".join(str(each.number) for each in errors)
    log.warn("sigma_rescaled", f"{listing(errors)}, above and below each age, were averaged")
    return (sigmas[0] + sigmas[1]) / 2


def _from_interval(table: Table, interval: Interval, log: ReadingLog) -> Floats:
    first, second = interval.ends
    log.inferred["age_sigma"] = f"{first.number},{second.number}"
    coverage = f"{100 * (interval.coverage or USUAL_COVERAGE):.3g}%"
    said = f"a {coverage} interval" + ("" if interval.coverage else ", as is usual")
    message = (
        f"{first} to {second} was taken as {said}, and divided by {interval.sigmas:.2f} to give 1σ"
    )
    log.warn("sigma_rescaled", message)
    return np.abs(log.numbers(table, first) - log.numbers(table, second)) / interval.sigmas


def filled_sigma(
    sigma: Floats | None, rows: Indices, age: Floats, choice: str, log: ReadingLog
) -> float | list[float | None] | None:
    """The constant error, or one a row. A gap takes its neighbours', so that no sample is lost."""
    if sigma is None:
        constant: float | None = getattr(log.asked, f"{choice}_value")
        return constant
    sigma, age = sigma[rows], age[rows]
    known = np.flatnonzero(np.isfinite(sigma))
    if not known.size:
        raise refusal("the column is empty in every row that has an age and a value", field=choice)
    if gaps := len(rows) - known.size:
        known = known[np.argsort(age[known])]
        sigma = np.where(np.isnan(sigma), np.interp(age, age[known], sigma[known]), sigma)
        message = f"{choice} is blank in {counted(gaps, 'row')}, and was filled from its neighbours"
        log.warn("sigma_filled", message)
    return list(sigma.tolist())
