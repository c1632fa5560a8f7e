"""How to read a file, and what came of reading it."""

import csv
import io
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from glosa_core.errors import Problem
from glosa_core.schemas.base import Name, NonNegative, Notice, RequestModel, ResultModel, UnitText
from glosa_core.schemas.display import Displayed
from glosa_core.schemas.request import Core


def _comma_separated(given: Any) -> Any:
    """A list as one text, which is how a flag or a form's field gives it."""
    if not isinstance(given, list | tuple):
        return given
    csv.writer(text := io.StringIO(), lineterminator="").writerow(given)
    return text.getvalue()


def _as_text(given: Any) -> Any:
    return str(given) if type(given) in (int, float) else _comma_separated(given)


_Place = Annotated[int, Field(strict=True, ge=1)]
_Listed = Annotated[str, Field(min_length=1, max_length=2_000)]
NameOrNumber = _Place | Name
NamesOrNumbers = Annotated[_Place | _Listed, BeforeValidator(_comma_separated)]
Texts = Annotated[_Listed, BeforeValidator(_as_text)]
AxisName = Literal["age", "depth"]
DepthUnit = Literal["m", "cm", "mm", "ft"]
DateOrder = Literal["dmy", "mdy", "ymd"]
ColumnRole = Literal["age", "depth", "value", "uncertainty", "label"]


class ReadChoices(RequestModel):
    """What the file leaves open. Tables and columns go by name, or by number from 1."""

    table: NameOrNumber | None = None
    """The table or sheet. Omitted: the one that holds the columns."""
    age: NameOrNumber | None = None
    """The age column; with an age model, the model's."""
    value: NamesOrNumbers | None = None
    """The value column. Several, with commas between them, or "all", give a core for each."""
    age_unit: UnitText | None = None
    """Overrides the unit that the file states."""
    name: Name | None = None
    """The core's name; for a long table, a prefix to each. Omitted: the file's name."""
    value_sigma: NamesOrNumbers | None = None
    """The column of 1σ measurement errors; one for each value column."""
    age_sigma: NamesOrNumbers | None = None
    """The column of 1σ age errors, or the two ends of an interval, as "min,max"; with an age
    model, the model's."""
    core_column: NameOrNumber | None = None
    """The column that says which core a row belongs to."""
    split: bool = True
    """False reads a long table as one core."""
    ensemble: bool = True
    """False leaves out an age ensemble."""
    decimal: Literal["point", "comma"] | None = None
    """The decimal mark, for numbers such as 1,234 that could be read either way."""
    encoding: Annotated[str, Field(max_length=40)] | None = None
    """The code page of a text file that is not Unicode, such as cp1251."""
    depth: NameOrNumber | None = None
    """The core's depth column."""
    depth_unit: DepthUnit | None = None
    model_table: NameOrNumber | None = None
    """The age model's table."""
    model_depth: NameOrNumber | None = None
    """The age model's depth column."""
    model_depth_unit: DepthUnit | None = None
    axis: AxisName | None = None
    """Whether the core is read in age or in depth. Omitted: in age, if the file has ages."""
    value_sigma_value: NonNegative | None = None
    """One 1σ measurement error for every sample."""
    age_sigma_value: NonNegative | None = None
    """One 1σ age error for every sample, in the core's age unit."""
    group: Texts | None = None
    """The cores of a long table to keep, by their labels, with commas between them."""
    drop_group: Texts | None = None
    """The cores of a long table to leave out."""
    missing: Texts | None = None
    """The numbers that mean no data, beyond those that the file declares; or "none". The reader
    then guesses at no others."""
    date_order: DateOrder | None = None
    """The order of day, month and year, for dates such as 01/02/1990."""


class Site(ResultModel):
    """Where a core comes from, so far as its file's header says."""

    latitude: float | None = None
    """In degrees north. Null unless the header gives a point, or a box under a degree wide."""
    longitude: float | None = None
    """In degrees east, from -180 to 180."""
    metadata: dict[str, str] = Field(default_factory=dict)
    """Any of site, title, investigators, citation, doi, archive, elevation_m and location."""


class Reading(Displayed):
    """A file's cores, ready for a request."""

    cores: list[Core]
    """Valid rows only, in the file's order."""
    warnings: list[Notice]
    choices: ReadChoices
    """The choices as resolved: given again, they repeat the reading."""
    sites: list[Site] = Field(default_factory=list)
    """One for each core."""


class Option(ResultModel):
    answer: int | str
    """What to set the choice to."""
    label: str


class Question(ResultModel):
    """A choice that the file does not settle."""

    choice: str
    """The field of the choices that answers it."""
    message: str
    options: list[Option]


class ColumnPreview(ResultModel):
    number: int
    heading: str
    """Empty where the file has no header."""
    unit: str | None
    description: str | None
    role: ColumnRole
    """What the column seems to hold, by its heading and its numbers."""
    n_numbers: int


class TablePreview(ResultModel):
    number: int
    name: str
    n_rows: int
    columns: list[ColumnPreview]
    sample_rows: list[list[str]]
    """The first few rows, as the file has them."""


class CorePreview(ResultModel):
    name: str
    n_samples: int
    age_unit: str | None
    value_unit: str | None
    first: tuple[float, float]
    """The first age or depth, and value, in the file's order."""
    last: tuple[float, float]
    n_members: int
    """The size of the age ensemble; 0 if there is none."""
    depth_unit: str | None = None
    """Set if the core is read in depth."""
    value_name: str | None = None
    outline: list[tuple[float, float]] = Field(default_factory=list)
    """Enough of the samples to draw the record small, its extremes included, by age or depth."""
    site: Site = Field(default_factory=Site)


class FilePreview(ResultModel):
    """What a file holds, and either how it is read or what must be chosen first."""

    tables: list[TablePreview]
    model_tables: list[TablePreview]
    """The age model's tables, if one was given."""
    choices: ReadChoices
    """As resolved, so far as they could be."""
    question: Question | None
    errors: list[Problem]
    """Why the file cannot be read with these choices, if `list_errors` was asked for."""
    cores: list[CorePreview]
    """Empty while there is a question or an error."""
    warnings: list[Notice]
    is_age_model: bool = False
    """Whether the file holds depths and ages but no measurement, so that it can date others."""
