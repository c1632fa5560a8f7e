"""The names of the orbit's series."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal

from pydantic import Discriminator, Field, Tag

from glosa_core.errors import refusal
from glosa_core.schemas.base import Number, RequestModel, parse_request

Element = Literal["eccentricity", "obliquity", "precession", "etp"]
ELEMENTS = ("eccentricity", "obliquity", "precession", "etp")
_DAYS: dict[float, str] = {
    0: "March equinox",
    90: "June solstice",
    180: "September equinox",
    270: "December solstice",
}


class Insolation(RequestModel):
    """The sunlight that reaches the top of the atmosphere, averaged over one day of the year."""

    latitude: Annotated[Number, Field(ge=-90, le=90)]
    """In degrees north."""
    solar_longitude: Annotated[Number, Field(ge=0, le=360)]
    """The day, in degrees along the orbit: 0 at the March equinox, 90 at the June solstice."""

    def __str__(self) -> str:
        place = f"{abs(self.latitude):g}°{'S' if self.latitude < 0 else 'N'}"
        day = _DAYS.get(self.solar_longitude % 360)
        return f"insolation at {place}, {day or f'solar longitude {self.solar_longitude:g}°'}"


def _form(given: Any) -> str:
    # These tags are the ones that error messages leave out of a field's path.
    return "<each>" if isinstance(given, Mapping | Insolation) else "<one>"


Forcing = Annotated[
    Annotated[Element, Tag("<one>")] | Annotated[Insolation, Tag("<each>")], Discriminator(_form)
]


class _Named(RequestModel):
    forcing: Forcing


def checked_forcing(given: Any) -> Element | Insolation:
    return parse_request(_Named, {"forcing": given}).forcing


def parse_forcing(text: str) -> str | dict[str, float]:
    """`forcing` from a flag or a form's field: a name, or a latitude and a solar longitude."""
    if (name := text.strip().strip('"').lower()) in ELEMENTS:
        return name
    try:
        latitude, solar_longitude = map(float, name.split(","))
    except ValueError:
        message = (
            f"give {', '.join(ELEMENTS)}, or for insolation a latitude and a solar longitude, "
            "such as 65,90 for 65°N at the June solstice"
        )
        raise refusal(message, field="forcing") from None
    return {"latitude": latitude, "solar_longitude": solar_longitude}
