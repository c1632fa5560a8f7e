"""Depths: as a core's own axis, and from one unit to another."""

import re

import numpy as np

from glosa_core.common.arrays import Floats
from glosa_core.common.units import METRES_PER
from glosa_core.readers.meaning.ages import Axis
from glosa_core.readers.meaning.reading_log import ReadingLog
from glosa_core.readers.tables.guesses import Guess, OpenQuestion
from glosa_core.readers.tables.table import Column, Table
from glosa_core.schemas.files import Option

DEPTH_UNIT_OPTIONS = [Option(answer=unit, label=f"depths in {unit}") for unit in METRES_PER]


def read_depths(table: Table, column: Column, log: ReadingLog) -> Axis:
    stated, chosen = column.depth_unit, log.asked.depth_unit
    if (unit := chosen or stated) is None:
        message = (
            f"{column} states no unit. Give an age model, or to read it in depth choose one of"
        )
        raise OpenQuestion("depth_unit", message, DEPTH_UNIT_OPTIONS)
    if stated not in (None, unit):
        message = f"{column} is in {stated} by the file, but was read as {unit}, as chosen"
        log.warn("depth_unit_overridden", message)
    if re.search(r"height|elevation", column.metadata_words) or np.mean(column.numbers < 0) > 0.5:
        message = f"{column} counts upwards, and was taken as it stands: periods are right, but "
        message += "the larger numbers are taken to be the older"
        log.guess(Guess("height_as_depth", message, decides="time"))
    log.inferred["depth_unit"] = unit
    return Axis(log.positions(table, column), depth_unit=unit)


def converted_depth(depth: Floats, unit: str, target: str) -> Floats:
    # Rounded, or 0.07 m would come to just over 7 cm and fall outside a model that ends there.
    return depth if unit == target else np.round(depth * METRES_PER[unit] / METRES_PER[target], 9)
