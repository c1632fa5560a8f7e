"""What a result's lines look like in each core."""

from glosa_core.schemas.base import ResultModel
from glosa_core.schemas.bounds import SCHEMA_VERSION


class LinePart(ResultModel):
    """One line's part in a core's signal."""

    period: float
    significant: bool
    value: list[float]


class CoreReconstruction(ResultModel):
    """value = trend + signal + residual, sample by sample, in the core's own unit."""

    name: str
    value_unit: str | None
    variance_explained: float
    """The share of the detrended variance that the signal accounts for."""
    row: list[int]
    """Each sample's row in the request, from 1."""
    age: list[float]
    """Ascending, in the result's `age_unit`."""
    value: list[float]
    trend: list[float]
    """The `detrend` polynomial, fitted by least squares to what the lines leave."""
    signal: list[float]
    """The sum of the lines."""
    residual: list[float]
    lines: list[LinePart]
    """In the order of the result's components."""


class Reconstruction(ResultModel):
    schema_version: int = SCHEMA_VERSION
    time_unit: str | None
    age_unit: str | None
    cores: list[CoreReconstruction]
