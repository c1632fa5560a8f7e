"""Where a record comes from, as the header of its file says."""

import re
from collections.abc import Iterable, Mapping
from statistics import fmean

from glosa_core.schemas.files import Site

_MOST_LINES = 2_000  # of notes; the longest real headers have a few hundred
_LONGEST_VALUE = 500
_WIDEST_BOX = 1.0  # degrees; a wider one bounds a stack or a region, which has no position
# The keys of NOAA's two layouts, of PANGAEA and of LiPD's template workbook.
_KEYS = {
    "site": r"site ?name|core/site",
    "title": r"study name|data ?set name",
    "investigators": r"investigators?|pi",
    "citation": r"citation",
    "doi": r"dataset doi",
    "archive": r"archive(?: type)?",
    "elevation_m": r"elevation(?: m)?",
    "location": r"location",
    "latitude": r"(?:(?:north|south)ernmost )?latitude|north|south|lat",
    "longitude": r"(?:(?:east|west)ernmost )?longitude|east|west|lon",
}
_KEY = re.compile("|".join(f"(?P<{key}>{pattern})" for key, pattern in _KEYS.items()), re.I)
_ENTRY = re.compile(r'[#"\s]*([A-Za-z][\w /]{0,30}?) ?(?:\([^()]{0,80}\))?[:\t,;](.*)')
_DEGREES = re.compile(r"(?:.*\( *)?([-+]?\d{1,3}(?:\.\d+)?) ?°? ?([NSEW]?)\)?")
_DATASET_DOI = re.compile(r"10\.1594/PANGAEA\.\d+")


def site_from(entries: Iterable[tuple[str, object]]) -> Site:
    """From keys and values. A coordinate may come several times, as the sides of a box do."""
    found: dict[str, list[str]] = {}
    for key, value in entries:
        text = " ".join(str(value).encode(errors="replace").decode().split()).strip(' ",;')
        if isinstance(value, str | int | float) and text and text != "m":
            found.setdefault(key, []).append(text[:_LONGEST_VALUE])
    latitude = _degrees(found.pop("latitude", []), 90)
    longitude = _degrees(found.pop("longitude", []), 360)
    metadata = {key: values[0] for key, values in found.items()}
    if "elevation_m" in metadata:
        metadata["elevation_m"] = metadata["elevation_m"].removesuffix("m").strip()
    if doi := _DATASET_DOI.search(metadata.get("citation", "")):
        metadata.setdefault("doi", doi[0])
    if latitude is None or longitude is None:
        return Site(metadata=metadata)
    longitude = longitude if abs(longitude) <= 180 else (longitude + 180) % 360 - 180
    return Site(latitude=latitude, longitude=round(longitude, 6), metadata=metadata)


def _degrees(texts: list[str], most: float) -> float | None:
    matches = filter(None, map(_DEGREES.fullmatch, texts))
    sides = [-abs(float(m[1])) if m[2] in ("S", "W") else float(m[1]) for m in matches]
    if not sides or max(sides) - min(sides) > _WIDEST_BOX or max(map(abs, sides)) > most:
        return None
    return round(fmean(sides), 6)


def sites_in(notes: list[str]) -> dict[str, Site]:
    """The whole file's site, under "", and that of each PANGAEA event, under its label."""
    shared: list[tuple[str, str]] = []
    events: dict[str, list[tuple[str, str]]] = {}
    for note in notes[:_MOST_LINES]:
        label, *parts = re.sub(r"^(?:Event\(s\)|Coverage):", "", note).split(" * ")
        own = [entry for part in (label, *parts) if (entry := _entry(part))]
        if parts and ": " not in label and "latitude" in dict(own):
            name = label.strip().partition(" (")[0]
            events[name.casefold()] = [("site", name), *own]
        else:
            shared += own
    general = [entry for entry in shared if entry[0] not in ("latitude", "longitude")]
    sites = {name: site_from([*own, *general]) for name, own in events.items()}
    return sites | {"": next(iter(sites.values())) if len(sites) == 1 else site_from(shared)}


def _entry(text: str) -> tuple[str, str] | None:
    if (match := _ENTRY.match(text)) is None:
        return None
    key = _KEY.fullmatch(match[1].replace("_", " ").strip())
    return (str(key.lastgroup), match[2]) if key else None


def site_of(sites: Mapping[str, Site], labels: Iterable[str]) -> Site:
    """That of a core which a long table gives these labels."""
    keys = (*map(str.casefold, labels), "")
    return next((sites[key] for key in keys if key in sites), Site())
