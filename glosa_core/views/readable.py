"""A result's time scale as people think of it: its epoch, and kyr in place of many years."""

from typing import Any, TypeVar

from pydantic import BaseModel

from glosa_core.common.digits import ReadableUnit
from glosa_core.common.units import AgeUnit, parse_age_unit
from glosa_core.schemas.coherence import CoherenceResult
from glosa_core.schemas.evolutive import EvolutiveResult
from glosa_core.schemas.result import AnalysisResult

_Result = TypeVar("_Result", bound=AnalysisResult | CoherenceResult | EvolutiveResult)

# The power of time in each field that tables and spectra show.
_DIMENSIONS = {
    **dict.fromkeys(("period", "period_se", "period_ci", "period_range"), 1),
    **dict.fromkeys(("period_min", "period_max", "window", "step", "lag", "lag_se"), 1),
    **dict.fromkeys(("age", "age_min", "age_max", "reference_age", "age_sigma"), 1),
    **dict.fromkeys(("lag_ci", "lag_se_age", "effective_period", "spread", "excess_spread"), 1),
    **dict.fromkeys(("frequency", "width"), -1),
}
_DENSITIES = dict.fromkeys(("power", "background", "threshold", "pointwise_95", "pointwise_99"), 1)


def epoch_of(result: AnalysisResult | EvolutiveResult) -> float:
    """In kyr: as it was given, or else the middle of the cores' ages."""
    if result.provenance.options.epoch is not None:
        return result.provenance.options.epoch
    factor, shift = parse_age_unit(result.age_unit or "").conversion_to(AgeUnit("kyr"))
    ends = [age for core in result.cores for age in (core.age_min, core.age_max)]
    return factor * (min(ends) + max(ends)) / 2 + shift


def unit_of(result: AnalysisResult | CoherenceResult | EvolutiveResult) -> ReadableUnit:
    span = max(core.age_max - core.age_min for core in result.cores)
    return ReadableUnit.for_span(result.time_unit, span)


def readable(result: _Result) -> _Result:
    """A copy for tables and spectra only: what they do not show is left in the old unit."""
    unit = unit_of(result)
    if unit.name is None or unit.size == 1:
        return result
    datum = parse_age_unit(result.age_unit or "").datum
    labels = {"time_unit": unit.name, "age_unit": str(AgeUnit(unit.name, datum))}
    scaled: _Result = _scaled(result, unit.size, 0, _DIMENSIONS).model_copy(update=labels)
    return scaled


def _scaled(value: Any, size: float, power: int, dimensions: dict[str, int]) -> Any:
    if isinstance(value, BaseModel):
        fields = {}
        for name, field in value:
            inner = dimensions | _DENSITIES if name == "power_spectrum" else dimensions
            fields[name] = _scaled(field, size, dimensions.get(name, 0), inner)
        return value.model_copy(update=fields)
    if isinstance(value, list | tuple):
        return type(value)(_scaled(item, size, power, dimensions) for item in value)
    return value / size**power if power and isinstance(value, int | float) else value
