"""What a column's heading says: its name, its unit and the kind of thing it holds."""

import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache

from glosa_core.common.units import METRES_PER, AgeUnit
from glosa_core.schemas.files import ColumnRole

_BRACKETED = re.compile(r"\[([^\[\]]*)\]|\(([^()]*)\)")
_NOT_A_UNIT = re.compile(r"\b(?:ln|log|log10)\([^()]*\)")
_YEAR = r"(?:years?|yrs?|jahren?)"
_DATUM = r"(?:bp|b2k|b1950|ad|ce)"
_ERAS = r"(?:bce? (?:ad|ce)|(?:ad|ce) bce?|bcad|adbc|bcece)"
_TIME_UNIT = rf"(?:cal)?(?:(?:k|m|kilo)?{_YEAR}|k[ay]|m[ay]|[km]ya)(?:cal)?{_DATUM}?"
_WHOLE_TIME_UNIT = (
    rf"(?:cal |calendar |14c )?(?:{_TIME_UNIT}|a)(?: cal| 14c| ka| ma)?(?: "
    rf"(?:{_DATUM}|{_ERAS}|bce?|ago))?"
    rf"|(?:cal ?)?(?:{_DATUM}|{_ERAS}|bce?)"
)
_AGE_WORD = re.compile(
    r"\b(?:(?:top|bottom|bot|mid|gas|ice|cal|mean|median|14c|c14|(?:un)?corr)?"
    rf"ages?(?:{_TIME_UNIT}|{_DATUM}|model|14c|c14|cal)?"
    r"|time|alter|edad|chronology|timescale)\d*\b|^(?:edc|aicc|gicc|gt|dfo) ?\d+( gas a)?$"
    r"|^(?:dec|decimal|frac|fractional) ?(?:year|yr|date)$|^(?:year|date) ?(?:dec|frac)\w*$"
)
# The columns in which a chronology's table says where its ages came from.
ORIGIN = ("tuned to", "aligned to", "floating")
JULIAN = r"(?:[mhb]?jd|bmjd|(?:modified |\w+centric )?julian (?:dates?|days?))"
_AGE_HINT = re.compile(
    r"^(?:(?:un)?cal(?:endar|ibrated)? |(?:14c|c14|radiocarbon) ?)?"
    rf"(?:{_TIME_UNIT}|dates?|{_DATUM}|(?:cal|{_YEAR}|age)?(?:{_ERAS}|bce?|bp))\b"
    rf"|\bcal ?{_YEAR}? ?(?:{_DATUM}|bce?)\b|^{JULIAN}\b|^(?:unix|posix|epoch)"
    r"|^(?:days?|months?)(?: since|$)|^(?:14c raw|calib 14c)\b"
    r"|^(?:dates?|datetime|timestamp|datum|fecha|jahr|annee|ano|anno|yyyy\w*)\b"
)
_DEPTH_WORD = re.compile(
    r"\b(?:\w*depth\w*|dept|ztop|zbot\w*|c?mbsf|[ra]?mcd|ccsf|csf|tiefe|teufe|profondeur"
    r"|profundidad)\b"
)
_DEPTH_HINT = re.compile(
    r"\b(?:height|position|distance)\b|^(?:z|top|bottom|base|mid|cm|mm|m|ft|dft|md|tvd)$"
)
_DIFFERENCE = re.compile(r"\b(?:delta|diff|difference|reservoir|offset|resolution|step)\b|^d ")
_DURATION = re.compile(
    r"\b(?:count|counting|live|real|dead|travel|transit|exposure|residence|deposition) time"
)
_UNCERTAINTY = re.compile(
    r"±|\+/-|\b(?:\w*err|\w*errors?|unc|uncert\w*|\d?sig|\d?sigma|\d?sd|std|stde?v|stderr|[12]se?"
    r"|deviation|mce|rsd|sds|2s[de]m?)\b|.\b(?:se|sem|ci)\b|^(?:age )?(?:plus|minus)\b"
)
_BOUND = re.compile(
    r"\b(?:min|max|minimum|maximum|lower|upper|lo|low|up|hi|high|young(?:er)?|old(?:er)?)\d*\b"
)
_BOUND_IN_BRACKETS = re.compile(r"\((?:from|to|max|lower|upper)\)", re.IGNORECASE)
_LABEL = re.compile(
    r"(?:bag|sample|id|no|nr|number|index|row|label|sect|section|core|hole|site|leg|exp|event|"
    r"lat|latitude|lon|long|longitude|unnamed|notes?|series|station|run|test|text|lab|expedition)"
    r"(?: (?:id|no|nr|num|number|name|label|code|\d+))?|(?:top |bottom )?offset"
    r"|\w+ id|(?:entity|site|sample|dataset|taxon|section|sect|core)(?:id|no|num)"
    r"|(?:is )?valid(?:ity)?|(?:age|date) (?:type|units?)"
)
_RECORD_TITLE = re.compile(
    r"(?:\w+ )?(?:site|station|locality|lake|cave|well|borehole|stalagmite|speleothem)(?: \w+){1,8}"
    r"|(?:\w+ ){1,3}(?:lake|cave|section)|i?odp \w*\d+|dsdp \d+"
)
_RADIOCARBON = re.compile(
    r"(?<!\d)14 ?c(?:\b|age|bp|yr|ka)|(?:\b|age)c ?14(?!\d)|radiocarbon|\b(?:rc|rcy\w*|cra)\b"
    r"|\buncal|\bconventional"
)
_CALIBRATED = re.compile(r"(?<!not )(?<!non )\b(?:ages?|yrs?|kyr?|ka)?cal(?!cul|cit|ciu|car)")
_AMOUNT = re.compile(
    r"\b(?:abund\w*|percent\w*|pct|counts?|conc\w*|\w*flux|number|specimens|grains|individuals"
    r"|pollen|spores|charcoal|ird|precip\w*|rain\w*|frequency|proportion|spp?)\b"
)
_NEVER_ZERO = re.compile(
    r"\b(?:d(?:\d+[a-z]+|d)|deut\w*|co2|ch4|n2o|dens\w*|gra|temp\w*|sst|ph|salinity|velocity"
    r"|cps|per ?mil\w*)\b"
)
# Cerium, and any element's K-alpha line, as X-ray scanners head them.
_X_RAY_LINE = re.compile(r"[A-Z][a-z]?[ _-]*[(\[]K[aA]\d?[)\]]")
_CHEMISTRY = re.compile(rf"(?:Ce(?![a-z])|{_X_RAY_LINE.pattern}).*")
_OTHER_UNIT = re.compile(r"[%‰°/]|\b(?:pp[mbt]v?|cps|counts?|per ?mil|wt|deg ?c)\b", re.IGNORECASE)


@dataclass(frozen=True)
class Claim:
    """What a heading says that its column holds. The numbers may say otherwise."""

    role: ColumnRole
    firm: bool = True
    """False where the words have another meaning too, as "Ka" and "Height" have."""
    names_a_proxy: bool = False
    """Whether that other meaning is the likelier one."""


@lru_cache(maxsize=4096)
def words(text: str) -> str:
    """Lower-case words, so that TopAge, top_age and "Top age" are alike, as are δ¹⁸O and d18O."""
    text = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", " ", text)
    text = unicodedata.normalize("NFKD", text).casefold()
    text = re.sub(r"\\delta|[δ∂]|delta[ _]?(?=\d)", "d", text).replace("σ", "sigma")
    text = re.sub(r"[\u0300-\u036f$^{}]|(?<=\b[a-z])\.(?=[a-z]\b)", "", text)
    return " ".join(re.findall(r"[^\W_]+|±|\+/-", text))


def bare_name(heading: str) -> str:
    return _BRACKETED.sub(" ", heading).strip()


def bracketed_unit(heading: str) -> str | None:
    """The first square-bracketed part, or else the last in round brackets."""
    parts = _BRACKETED.findall(_NOT_A_UNIT.sub("", heading))
    square = [part for part, _ in parts if part]
    return square[0] if square else parts[-1][1] or None if parts else None


def proxy_name(heading: str) -> str:
    """A value's heading, less its unit."""
    unit = bracketed_unit(heading)
    if unit is None or _X_RAY_LINE.fullmatch(heading):
        return heading
    return " ".join(heading.replace(f"[{unit}]", " ").replace(f"({unit})", " ").split()) or heading


def role_of(heading: str, unit: str | None = None) -> ColumnRole:
    return claim_of(heading, unit).role


def claim_of(heading: str, unit: str | None = None) -> Claim:
    name = words(bare_name(heading)) or words(heading)
    unit = unit or bracketed_unit(heading) or ""
    if name in ORIGIN:
        return Claim("label")
    if _UNCERTAINTY.search(name) or "±" in unit or heading.strip() in ("+", "-", "−"):
        return Claim("uncertainty")
    age = _AGE_WORD.search(name) or _AGE_HINT.search(name)
    depth = _DEPTH_WORD.search(name) or _DEPTH_HINT.search(name)
    if depth and (not age or depth.start() < age.start()):
        if _DIFFERENCE.search(name):
            return Claim("value")
        return Claim("depth", firm=depth.re is _DEPTH_WORD and "water" not in name)
    is_brief = words(unit) in ("s", "sec", "ms", "min", "h") and not re.search("unix|epoch", name)
    if is_brief or _DURATION.search(name):
        return Claim("value")
    if not (age or re.fullmatch(_WHOLE_TIME_UNIT, words(unit)) or bare_name(heading) == "t"):
        return Claim("label" if _LABEL.fullmatch(name) else "value")
    if _BOUND.search(name) or _BOUND_IN_BRACKETS.search(heading):
        return Claim("uncertainty")
    if words(unit) in METRES_PER:
        return Claim("depth", firm=False)
    if _DIFFERENCE.search(name):
        return Claim("value")
    if _AGE_WORD.search(name):
        return Claim("age")
    if _CHEMISTRY.fullmatch(heading) or (_OTHER_UNIT.search(unit) and not age_datum(unit)):
        return Claim("age", firm=False, names_a_proxy=True)
    is_a_unit = re.fullmatch(_WHOLE_TIME_UNIT, name) is not None
    return Claim("age", firm=is_a_unit and (len(name) > 2 or heading in ("ka", "yr", "ky")))


def names_record(title: str) -> bool:
    """Whether a title names a place of its own, as "ODP Site 1262" does and "Unit II" does not."""
    return _RECORD_TITLE.fullmatch(words(title)) is not None


def can_be_zero(text: str) -> bool | None:
    """True of an amount, such as a taxon's; False of a quantity that is never near 0 by chance."""
    if _NEVER_ZERO.search(words(text)) or "‰" in text:
        return False
    return True if "%" in text or _AMOUNT.search(words(text)) else None


def is_radiocarbon(text: str) -> bool:
    """Whether a text speaks of radiocarbon years that have not been calibrated."""
    return bool(_RADIOCARBON.search(words(text))) and not is_calibrated(text)


def is_calibrated(text: str) -> bool:
    return _CALIBRATED.search(words(text)) is not None


def is_unit(cell: str) -> bool:
    """Whether a header cell is a unit, rather than a name."""
    known = rf"(?:cal )?{_TIME_UNIT}(?: {_DATUM})?|{_DATUM}|[cm]?m|ft|per ?mil.*|pp[mb]v?|deg ?c"
    symbol = re.fullmatch(r"[‰%°]\s?\w{0,5}|[a-zµμ]{1,5}(?:/[a-z]{1,4}\d?)+", cell)
    return bool(cell) and bool(not bare_name(cell) or symbol or re.fullmatch(known, words(cell)))


def age_datum(text: str) -> str | None:
    spelled = words(text)
    for datum, pattern in (
        ("b2k", r"b2k\b|before (?:the )?(?:year )?(?:ad |ce )?2000"),
        ("CE", rf"\b(?:{_YEAR}|age|cal)?{_ERAS}\b"),  # signed years, negative for BC
        ("BCE", rf"\b(?:{_YEAR}|age|cal)?bce?\b|before (?:christ|(?:the )?common era)"),
        ("BP", r"bp\b|b1950|before (?:the )?(?:year )?(?:ad |ce )?(?:1950|present)|\bago\b"),
        ("CE", rf"\b(?:{_YEAR}|age|cal)?(?:ad|ce)\b|common era"),
    ):
        if re.search(pattern, spelled):
            return datum
    return None


def age_unit_in(text: str) -> AgeUnit | None:
    """The age unit that a heading or a description names, if it names exactly one."""
    spelled = words(re.sub(r"10\s?(?:\^|\*\*|e)?[3³](?!\d)|1,?000s?(?!\d)", " thousand ", text))
    spelled = re.sub(r"\b(thousand|kilo|k)s? (?:of )?(?:cal\w* )?(?:years?|yrs?)", "kyr", spelled)
    spelled = re.sub(r"\b(million|mega)s? (?:of )?(?:years?|yrs?)", "myr", spelled)
    spelled = re.sub(r"\byr (k[ay]|ma)\b", r"\1", spelled)  # LiPD's "yr ka"
    spelled = re.sub(r"\bbefore (?:the )?year", "before", spelled)
    datum = age_datum(text)
    if datum == "BCE":
        datum = "CE"  # the ages' signs are changed when they are read
    if re.search(rf"thousand|\b10+ ?\d? {_YEAR}", spelled):
        return None  # a multiple that no unit here can express
    start, end = r"\b(?:age)?(?:cal)?", rf"(?:cal)?{_DATUM}?\b"
    patterns = {
        "kyr": rf"{start}(?:(?:k|kilo){_YEAR}|k[ay]|kya){end}",
        "Myr": rf"{start}(?:m{_YEAR}|m[ay]|mya){end}",
        "yr": rf"{start}(?:{_YEAR}{end}|[ay] ?{_DATUM}\b)",
    }
    scales = {scale for scale, pattern in patterns.items() if re.search(pattern, spelled)}
    if re.search(r"^[ay]$|[(\[/] ?[ay] ?(?:[)\]]|$)", text, re.IGNORECASE):
        scales.add("yr")
    if not scales:
        scales = {scale for scale in ("day", "month") if re.search(rf"\b{scale}s?\b", spelled)}
        if bracketed_unit(text) == "d" or re.match(rf"{JULIAN}\b", spelled):
            scales.add("day")
    if not scales and datum == "CE":
        scales.add("yr")
    return AgeUnit(scales.pop(), datum or "BP") if len(scales) == 1 else None


def depth_unit_in(text: str) -> str | None:
    spelled = words(text)
    for unit, pattern in (
        ("mm", r"mm|millimet(?:er|re)s?"),
        ("cm", r"cm|cmbsf|cmcd|centimet(?:er|re)s?"),
        ("ft", r"ft|feet|foot|fbsf"),
        ("m", r"m|mbsf|[ra]?mcd|met(?:er|re)s?"),
    ):
        if re.search(rf"\b(?:depth)?(?:{pattern})\b", spelled):
            return unit
    return None
