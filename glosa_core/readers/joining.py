"""Several files as the cores of one request."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from glosa_core.common.units import is_length
from glosa_core.errors import refusal
from glosa_core.readers.cores.date_tables import dates_in
from glosa_core.readers.meaning.reading_log import ReadingLog
from glosa_core.readers.reading import SourceFile, errors_naming, read_source, tables_in
from glosa_core.schemas.base import Notice
from glosa_core.schemas.chronology import Stratigraphy
from glosa_core.schemas.files import ReadChoices, Reading
from glosa_core.schemas.request import Core


def read_with_default_unit(
    source: SourceFile, choices: Mapping[str, Any], age_model: SourceFile | None
) -> Reading:
    """One age unit given for several files is for those that state none."""
    reading = read_source(source, choices, age_model)
    if any(warning.code == "age_unit_overridden" for warning in reading.warnings):
        return read_source(source, {**choices, "age_unit": None}, age_model)
    return reading


def warnings_about(name: str, warnings: Iterable[Notice], core: str | None = None) -> list[Notice]:
    """`name` leads each message. `core` is the one core that they are about, if there is one."""
    return [
        each.model_copy(update={"message": f"{name}: {each.message}", "core": each.core or core})
        for each in warnings
    ]


def warnings_of_file(name: str, reading: Reading) -> list[Notice]:
    only = reading.cores[0].name if len(reading.cores) == 1 else None
    return warnings_about(name, reading.warnings, only)


def cores_to_analyse(reading: Reading, time_unit: str | None) -> list[Core]:
    """A reading's cores. Depths that were chosen as the ages get their unit, so as to convert."""
    unit = reading.choices.depth_unit
    if unit is None or (time_unit and not is_length(time_unit)):
        return reading.cores
    if not any(warning.code == "depth_as_age" for warning in reading.warnings):
        return reading.cores
    return [
        core.model_copy(update={"age": None, "depth": core.age, "depth_unit": unit})
        if (core.age_unit, core.age_sigma, core.age_ensemble) == (None, None, None)
        else core
        for core in reading.cores
    ]


def cores_to_date(
    name: str, reading: Reading, known: Stratigraphy | None = None, dates: SourceFile | None = None
) -> tuple[list[dict[str, Any]], list[Notice]]:
    """A reading's cores for a chronology, and its warnings. `name` is the file's.

    Columns of one table are proxies of one hole. Unless `known` says otherwise, a column that
    counts upwards is taken as heights. `dates` is a table of them, for every core.
    """
    known = known or Stratigraphy()
    standing = [each for each in reading.warnings if each.code != "height_as_depth"]
    added = known.fields
    if len(standing) < len(reading.warnings) and known.is_height is None:
        added["is_height"] = True
        message = "its positions were taken as heights, so larger numbers are younger"
        standing.append(Notice(code="height_assumed", message=message))
    first = reading.cores[0]
    if len(reading.cores) > 1 and not any(w.code == "split_into_cores" for w in standing):
        added.setdefault("hole", name[:200])
    cores = [core.model_dump(exclude_none=True) | added for core in reading.cores]
    if dates is not None and first.depth_unit is not None:
        tables = tables_in(
            dates, ReadingLog(ReadChoices(encoding=reading.choices.encoding)), as_model=True
        )
        with errors_naming(dates):
            found = dates_in(tables, first, added.get("is_height", False), known, reading.choices)
        for core, fields in zip(reading.cores, cores, strict=True):
            own, notices = found.of(core)
            fields["dates"] = [*added.get("dates", ()), *own]
            standing += [notice for notice in notices if notice not in standing]
    return cores, warnings_of_file(name, reading.model_copy(update={"warnings": standing}))


def check_units(
    unitless: Sequence[str], cores: Iterable[Core], time_unit: str | None
) -> list[Notice]:
    """Files whose ages have no unit are never mixed with other cores, nor given one in silence."""
    if unitless and any(core.axis_unit or core.is_stored for core in cores):
        message = "its ages have no stated unit, while others' do; choose yr, kyr or Myr"
        raise refusal(message, core=unitless[0], field="age_unit")
    if unitless and time_unit:
        message = f"the ages of {', '.join(unitless)} were taken to be in {time_unit}"
        return [Notice(code="age_unit_assumed", message=message + ", the time unit")]
    return []


def with_unique_names(cores: Sequence[Core]) -> list[Core]:
    """Number the cores that share a name, as two columns of one file do."""
    totals, seen = Counter(core.name for core in cores), Counter[str]()
    renamed = []
    for core in cores:
        if core.name and totals[core.name] > 1:
            seen[core.name] += 1
            core = core.model_copy(update={"name": f"{core.name[:190]} ({seen[core.name]})"})
        renamed.append(core)
    return renamed
