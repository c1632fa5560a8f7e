"""Which columns hold the errors of an age, among those of other ages and of measurements."""

import re

from glosa_core.readers.meaning.behaviour import shadows
from glosa_core.readers.meaning.intervals import brackets, centre_rank
from glosa_core.readers.tables.headings import words
from glosa_core.readers.tables.table import Column, Table

AS_LARGE_AS_THE_AGE = 0.2  # a column headed as an error is doubted only this near the ages
ONE_END = re.compile(r"\b(?:min|max|lo|up|hi|young|old|plus|minus|pos|neg)")
_SIDES = (
    re.compile(r"\b(?:plus|pos(?:itive)?|up(?:per)?|hi(?:gh)?|max|old(?:er)?)\b|\+(?!/?-)"),
    re.compile(r"\b(?:minus|neg(?:ative)?|down|lo(?:w|wer)?|min|young(?:er)?)\b|(?<![\w+/])[-−]"),
)
# The words that any column of errors may have. Any other says whose errors they are.
_OF_ANY_ERROR = re.compile(
    r"±|\+/-|\b(?:\d+|\d?(?:s|s[de]m?|sds|sig|sigma)|err(?:ors?)?|unc|uncert\w*|st\w*|dev\w*|ci"
    r"|abs\w*|rel\w*|total|analytical|plus|minus|pos\w*|neg\w*|up(?:per)?|low(?:er)?|max|min"
    r"|percent|pct|mce|yrs?|years?|[km]a|[km]yr?|bp|of|in|the)\b"
)
_PERCENT = re.compile(r"(?<![\d.])(?<!\d )%|\b[12] %|\b(?:percent|pct|rsd)\b", re.IGNORECASE)


def is_percentage(errors: Column) -> bool:
    """Whether errors are per cent of what they belong to. A level, such as 95%, is not that."""
    return any(_PERCENT.search(text.replace("_", " ")) for text in errors.statements)


def errors_of(table: Table, ages: Column) -> list[Column]:
    """The column of an age's own errors, or the two that give them above and below it."""
    errors = [c for c in table.columns if c.claim.role == "uncertainty" and c not in table.members]
    ranks = {error: rank for error in errors if (rank := _claim(table, error, ages))}
    ranks = {
        error: rank
        for error, rank in ranks.items()
        if not shadows(error.numbers, ages.numbers, AS_LARGE_AS_THE_AGE)
    }
    best = max(ranks.values(), default=0)
    found = [error for error, rank in ranks.items() if rank == best]
    above, below = (
        next((e for e in found if side.search(e.heading.lower().replace("_", " "))), None)
        for side in _SIDES
    )
    if above and below and above is not below and found[0] in (above, below):
        return [error for error in found if error in (above, below)]
    return [error for error in found if not ONE_END.search(error.name)][:1]


def _claim(table: Table, error: Column, ages: Column) -> int:
    """How strongly errors belong to these ages; 0 if they are another column's."""
    if (owner := error.error_of) is not None:
        low, high = owner.numbers - error.numbers, owner.numbers + error.numbers
        return 5 if owner is ages else int(owner.is_middle and brackets(low, high, ages.numbers))
    subject = _OF_ANY_ERROR.sub(" ", error.name).split()
    leader = _leader(table, error)
    if not _is_about(subject, ages):
        others = (c for c in table.columns if c.role in ("age", "depth", "value") and c is not ages)
        is_beside = error.number == ages.number + 1
        return int(is_beside and not any(_is_about(subject, other) for other in others))
    rivals = [c for c in table.with_role("age") if c is not ages and not _one_model(c, ages)]
    if subject and not any(_is_about(subject, rival) for rival in rivals):
        return 4
    if leader is ages:
        return 3 + bool(subject)
    is_free = leader is None or leader.role == "depth" or _one_model(leader, ages)
    return 2 * (is_free and not rivals)


def _leader(table: Table, error: Column) -> Column | None:
    """The column that an error follows; or that it precedes, if the table opens with an error."""
    used = [c for c in table.columns if (c.role != "label" and c.error_of is None) or c is error]
    if used[0].role == "uncertainty":
        used.reverse()
    before = used[: used.index(error)]
    return next((c for c in reversed(before) if c.role != "uncertainty"), None)


def _is_about(subject: list[str], column: Column) -> bool:
    own = words(column.heading).split() + ["ages"] * (column.role == "age")
    return all(any(word.startswith(part) for word in own) for part in subject)


def _one_model(first: Column, second: Column) -> bool:
    """Whether two columns are centres of one age model, as OxCal's mean and median are."""
    return None not in (centre_rank(first), centre_rank(second))
