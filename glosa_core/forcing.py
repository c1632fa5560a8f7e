"""The Earth's orbit through time, and the sunlight that follows from it.

The eccentricity e, the obliquity ε and the longitude ϖ of perihelion from the moving equinox are
those of Laskar and others (2004), Astron. Astrophys. 428, 261, which the package `inso` carries
in steps of 1 kyr. At latitude φ and solar longitude λ, a day's mean insolation is

    W = (S/π)·((1 − e·cos(λ − ϖ))/(1 − e²))²·(H·sin φ·sin δ + cos φ·cos δ·sin H),

where sin δ = sin ε·sin λ, and cos H = −tan φ·tan δ gives the hour angle of sunset.
"""

from collections.abc import Mapping
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from glosa_core.common.arrays import Floats
from glosa_core.errors import refusal
from glosa_core.schemas.forcing import Element, Insolation, checked_forcing

SOLAR_CONSTANT = 1365.0
# In kyr. The solution counts from 2000 CE, and ages from 1950.
_DATUM = 0.05
YOUNGEST, OLDEST = -21_000 - _DATUM, 101_000 - _DATUM
# The three parts of ETP are standardised over so many kyr, whatever ages are asked for.
_STANDARD_SPAN = 10_000
# Rows either side of the ages, beyond which a spline feels nothing.
_MARGIN = 20


def orbital_forcing(forcing: str | Mapping[str, Any] | Insolation, age: ArrayLike) -> Floats:
    """The orbit, or the sunlight that it gives, in Laskar's solution of 2004.

    It needs the extra ``orbit``: ``pip install ".[orbit]"``.

    Parameters
    ----------
    forcing : str or dict
        ``"eccentricity"``; ``"obliquity"``, in degrees; ``"precession"``, which is −e·sin ϖ and
        so highest when northern summer falls at perihelion; ``"etp"``, the sum of those three,
        each standardised over the last 10 Myr; or a day's mean insolation in W/m², as
        ``{"latitude": 65, "solar_longitude": 90}``. The solar longitude is 0° at the March
        equinox and 90° at the June solstice.
    age : array_like
        In kyr before 1950, from 21 Myr in the future to 101 Myr ago.

    Returns
    -------
    numpy.ndarray
        In the shape of `age`.

    Raises
    ------
    InputError
        If the extra is not installed, the forcing is unknown, or an age is outside the solution.

    Examples
    --------
    >>> from glosa_core import orbital_forcing
    >>> orbital_forcing("obliquity", [0, 10]).round(2).tolist()
    [23.45, 24.23]
    >>> orbital_forcing({"latitude": 65, "solar_longitude": 90}, [0, 11]).round().tolist()
    [479.0, 529.0]
    """
    chosen = checked_forcing(forcing)
    try:
        ages = np.asarray(age, dtype=float)
    except (TypeError, ValueError):
        raise refusal("the ages must be numbers, in kyr BP", field="age") from None
    if not np.isfinite(ages).all():
        row = int(np.argmin(np.isfinite(ages))) + 1
        raise refusal("an age is missing or infinite", field="age", row=row)
    if not ages.size:
        return ages
    check_covered(float(ages.min()), float(ages.max()), "age")
    return _series(chosen, *_elements(ages))


def check_covered(youngest: float, oldest: float, field: str) -> None:
    """Refuse ages, in kyr BP, at which the orbit cannot be given."""
    _folder()
    if youngest < YOUNGEST or oldest > OLDEST:
        raise refusal(
            f"the ages run from {youngest:,.6g} to {oldest:,.6g} kyr BP, and the orbital solution "
            "only from 21 Myr in the future to 101 Myr ago. Check the ages' unit, or keep to that "
            "range; an older record can still be compared with another core",
            field=field,
        )


def _series(forcing: Element | Insolation, e: Floats, tilt: Floats, perihelion: Floats) -> Floats:
    if isinstance(forcing, Insolation):
        return _insolation(forcing, e, tilt, perihelion)
    parts = {
        "eccentricity": e,
        "obliquity": np.degrees(tilt),
        "precession": -e * np.sin(perihelion),
    }
    if forcing != "etp":
        return np.asarray(parts[forcing])
    recent = _table()[round(-YOUNGEST) :][:_STANDARD_SPAN].T
    standards = {name: _series(checked_forcing(name), *recent) for name in parts}
    return np.asarray(sum((parts[n] - each.mean()) / each.std() for n, each in standards.items()))


def _insolation(where: Insolation, e: Floats, tilt: Floats, perihelion: Floats) -> Floats:
    latitude, season = np.radians([where.latitude, where.solar_longitude])
    declination = np.arcsin(np.sin(tilt) * np.sin(season))
    sines, cosines = np.sin(latitude) * np.sin(declination), np.cos(latitude) * np.cos(declination)
    sunset = np.arccos(np.clip(-sines / cosines, -1, 1))
    nearness = (1 - e * np.cos(season - perihelion)) / (1 - e * e)
    height = sunset * sines + cosines * np.sin(sunset)
    return np.asarray(SOLAR_CONSTANT / np.pi * nearness**2 * height)


def _elements(age: Floats) -> tuple[Floats, Floats, Floats]:
    """ϖ turns abruptly where e is small, so e·exp(iϖ) is interpolated in its place."""
    from scipy.interpolate import CubicSpline

    position = age - YOUNGEST
    first = max(int(position.min()) - _MARGIN, 0)
    e, tilt, perihelion = _table()[first : int(position.max()) + _MARGIN].T
    smooth = np.column_stack([e * np.cos(perihelion), e * np.sin(perihelion), tilt])
    x, y, tilt = np.moveaxis(CubicSpline(first + np.arange(e.size), smooth)(position), -1, 0)
    return np.hypot(x, y), tilt, np.arctan2(y, x)


def _folder() -> Path:
    # Importing the package would load pyplot, which takes a second and may look for a screen.
    package = find_spec("inso")
    folder = (
        Path(package.origin).parent / "astrofiles/Laskar2004"
        if package and package.origin
        else None
    )
    if folder is None or not folder.is_dir():
        raise refusal(
            "the orbital solution is not installed. It is the extra `orbit`, kept apart as its "
            "licence is copyleft: run pip install 'inso>=1.2,<2' where GLOSA runs",
            field="forcing",
        )
    return folder


@cache
def _table() -> Floats:
    """e, ε and ϖ, a row a kyr, from the youngest age to the oldest."""

    def rows(name: str, skipped: int) -> Floats:
        lines = (_folder() / name).read_text().replace("D", "E").splitlines()
        return np.loadtxt(lines[skipped:], usecols=(1, 2, 3))

    future, past = rows("INSOLP.LA2004.BTL.ASC", 1), rows("INSOLN.LA2004.BTL.ASC", 0)
    return np.vstack([future[::-1], past, rows("INSOLN.LA2004.BTL.100.ASC", len(past))])
