"""One known record, written in generated layouts, is read right or draws a question.

If the file is sound, it also draws no warning.
"""

import random
from collections import Counter
from dataclasses import dataclass, field
from datetime import datetime, timedelta

import numpy as np

from glosa_core import InputError
from glosa_core.readers import SourceFile, preview_source, read_source
from glosa_core.readers.joining import cores_to_date

LAYOUTS = 500
SAMPLES = 36

# The record: a sample about every 2 cm and every 2 years, from 1995 CE back.
_KNOWN = np.random.default_rng(0)
DEPTH_CM = np.cumsum(_KNOWN.integers(1, 4, SAMPLES))
YEAR = 1996 - np.cumsum(_KNOWN.integers(1, 4, SAMPLES))
VALUE = np.round(40 + 3 * np.sin(YEAR / 1.1) + _KNOWN.normal(0, 0.3, SAMPLES), 2)


def mid_january(spelling):
    return lambda year: f"{datetime(year, 1, 1) + timedelta(days=14):{spelling}}"


AGES = [
    *(
        (name, lambda y: 1950 - y)
        for name in ("Age (yr BP)", "age_calBP_yr", "Age [a BP]", "yr BP")
    ),
    *((name, lambda y: (1950 - y) / 1000) for name in ("Age (ka)", "kyr BP", "Ka", "AGE_KYR")),
    *((name, lambda y: y) for name in ("Year", "Time (years)", "Age (yr)", "AD", "Age (BC/AD)")),
    ("Age (yr b2k)", lambda y: 2000 - y),
    *(("Date", mid_january(s)) for s in ("%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%Y%m%d", "%d-%b-%Y")),
]
DEPTHS = [("Depth (cm)", 1), ("depth_m", 0.01), ("Depth [mm]", 10), ("mbsf", 0.01)]
DECOYS = ["Ce", "Ca (Ka)", "Ka", "Height", "Water depth (m)", "Age error (yr)", "Count time (s)"]
DECOYS += ["Sed rate (cm/ka)", "t", "median", "Duration (yr)", "Ma"]
RECORDS = ["Site", "Hole", "entity_name", "Stalagmite", "Taxon", "Event", "param"]
TITLES = [("Site 1262", "Site 1263"), ("Zumaia", "Contessa"), ("Hole A", "Hole B")]
# These leave the unit or the direction of time to be inferred, which is worth a warning.
UNSTATED = ("Year", "Time (years)", "Age (yr)", "Date")
ROWS = range(SAMPLES)
# What scanners and loggers write beside the measurements.
INSTRUMENT = [
    ("SECT_NUM", [row // 9 + 1 for row in ROWS]),
    ("Section depth (cm)", [int(DEPTH_CM[row] - DEPTH_CM[row - row % 9]) for row in ROWS]),
    ("Offset (cm)", [int(DEPTH_CM[row] - DEPTH_CM[row - row % 9]) for row in ROWS]),
    ("Y Position-mm", [-15 + row / 100 for row in ROWS]),
    ("Voltage-kV", [30] * SAMPLES),
    ("Timestamp", [f"2021-02-03T10:{row:02}:00" for row in ROWS]),
    ("Date", [f"2021-02-{20 - row // 9}" for row in ROWS]),
    ("unix_time", [1_612_346_400 + 45 * row for row in ROWS]),
]


@dataclass
class Layout:
    """Columns under their headings, and the rows of the record that each core should have."""

    columns: list
    rows: list
    features: set = field(default_factory=set)
    notes: list = field(default_factory=list)
    n_cores: int = 1
    values: list = field(default_factory=VALUE.tolist)
    titles: dict = field(default_factory=dict)
    """By the row that each stands over."""
    unit: str | None = None
    """That of the values."""
    is_sound: bool = True


def generate(rng):
    def chance(feature, probability):
        return rng.random() < probability and not layout.features.add(feature)

    def noise():
        return [round(rng.uniform(20, 90), 2) for _ in range(SAMPLES)]

    (age_name, to_age), (depth_name, per_cm) = rng.choice(AGES), rng.choice(DEPTHS)
    ages, depths = [to_age(int(y)) for y in YEAR], [round(per_cm * int(d), 4) for d in DEPTH_CM]
    values = VALUE.tolist()
    layout = Layout([], list(ROWS), is_sound=age_name not in UNSTATED)
    if chance("true zeros", 0.15):
        layout.unit = rng.choice([None, "%", "relative abundance"])
        layout.is_sound &= layout.unit == "relative abundance"
        for row in rng.sample(ROWS, rng.randint(5, 20)):
            values[row] = layout.values[row] = 0
    elif chance("codes", 0.4):
        layout.is_sound = False
        code = rng.choice([-1, 0, -999, -99.99, 9999, -9, "NA", 41.5])
        if code == 41.5:
            layout.notes.append(rng.choice(["# Missing values: 41.5", "# 41.5 = no data"]))
        for row in rng.sample(range(SAMPLES), 4):
            values[row] = code
            layout.rows.remove(row)
    own = [(age_name, ages), (f"target ({layout.unit})" if layout.unit else "target", values)]
    if chance("instrument", 0.25):
        if chance("no ages", 0.7):
            own.pop(0)
        own += [(depth_name, depths), ("Fe", noise())]
        own += [each for each in rng.sample(INSTRUMENT, 4) if each[0] != age_name]
        if chance("validity", 0.4):
            failed, layout.is_sound = rng.sample(ROWS, 6), False
            marks = rng.choice([(1, 0), ("TRUE", "FALSE")])
            own.append(("validity", [marks[row in failed] for row in ROWS]))
            layout.rows = [row for row in layout.rows if row not in failed]
        rng.shuffle(own)
        layout.columns = own
        return layout
    if chance("decoys", 0.6):
        own += [(name, noise()) for name in rng.sample(DECOYS, rng.randint(1, 2))]
    if chance("blocks", 0.3):
        # The other block has its own samples. The record's ages are in its own, or only there.
        other = [(depth_name, depths[::3]), ("other", noise()[:12])]
        other.insert(1, (age_name, ages[::3]))
        own = [(depth_name, depths), *own]
        if chance("ages in the other block", 0.4):
            own.pop(1)
            other = [(depth_name, [depths[0] / 2, *depths]), (age_name, [ages[0], *ages])]
            other.append(("other", [1, *noise()]))
        gap = [("", [])] * rng.randint(0, 1)
        layout.columns = rng.choice([own + gap + other, other + gap + own])
        return layout
    if chance("depths", 0.5):
        own.append((depth_name, depths))
    rng.shuffle(own)
    if chance("upside down", 0.2):
        own = [(name, cells[::-1]) for name, cells in own]
    if chance("groups", 0.35):
        layout.n_cores, interleaved = 2, rng.random() < 0.3
        own = [(name, cells * 2) for name, cells in own]
        own.insert(0, (rng.choice(RECORDS), ["A"] * SAMPLES + ["B"] * SAMPLES))
        if own[0][0] == "Hole":
            own.insert(1, ("Core", [n % SAMPLES // 9 + 1 for n in range(2 * SAMPLES)]))
        order = sorted(range(2 * SAMPLES), key=lambda n: n % SAMPLES if interleaved else n)
        own = [(name, [cells[n] for n in order]) for name, cells in own]
    elif chance("titles", 0.3):
        layout.n_cores, own = 2, [(name, cells * 2) for name, cells in own]
        layout.titles = dict(zip((0, SAMPLES), rng.choice(TITLES), strict=True))
    elif chance("titles of parts", 0.15):
        layout.titles = {0: "Section 1", 20: "Section 2"}
    layout.columns = own
    return layout


def write(layout, rng):
    delimiter = rng.choice([",", ";", "\t", ",\t", ", ", "|", "aligned"])
    mark = rng.choice(".,") if delimiter in (";", "\t") else "."
    layout.features.add(repr(delimiter))

    def cell(cells, row):
        item = cells[row] if row < len(cells) else ""
        return item if isinstance(item, str) else f"{item:.10g}".replace(".", mark)

    length = max(len(cells) for _, cells in layout.columns)
    grid = [[name for name, _ in layout.columns]]
    grid += [[cell(cells, row) for _, cells in layout.columns] for row in range(length)]
    if delimiter == "aligned":
        lines = ["".join(f"{text:>34}" for text in row) for row in grid]
    else:
        lines = [delimiter.join(row) for row in grid]
    for row in sorted(layout.titles, reverse=True):
        padding = delimiter * (len(grid[0]) - 1) * (delimiter != "aligned") * rng.randint(0, 1)
        lines.insert(row + 1, layout.titles[row] + padding)
    title = rng.choice([[], ["Core 12, cruise 2019", ""], ["# age model of 2004"]])
    return rng.choice(["\n", "\r\n"]).join([*title, *layout.notes, *lines, ""]).encode()


def is_right(layout, cores):
    def years(core):
        age, (scale, datum) = np.array(core.age), core.age_unit.split()
        age = age * {"yr": 1, "kyr": 1000}[scale]
        return {"CE": age, "BP": 1950 - age, "b2k": 2000 - age}[datum]

    def matches(core):
        if core.axis_unit is None or len(core.value) != len(layout.rows):
            return False
        if "no ages" in layout.features:
            found = np.array(core.positions) * {"m": 100, "cm": 1, "mm": 0.1}.get(core.axis_unit, 0)
            wanted = DEPTH_CM[layout.rows]
        else:
            found, wanted = (
                -years(core) if core.age else np.zeros(len(core.value)),
                -YEAR[layout.rows],
            )
        order = np.argsort(found)
        values = np.array(core.value)[order], np.array(layout.values)[layout.rows]
        return np.allclose(found[order], wanted, rtol=0, atol=0.05) and np.array_equal(*values)

    return len(cores) == layout.n_cores and all(map(matches, cores))


def test_no_layout_is_read_wrongly():
    """Stricter than "not in silence": a warning does not excuse a wrong reading."""
    outcomes, read_with = Counter(), set()
    for seed in range(LAYOUTS):
        rng = random.Random(seed)
        layout = generate(rng)
        file, choices = SourceFile("a", write(layout, rng)), {"value": "target"}
        context = f"seed {seed}:\n{file.data[:600].decode()}"
        if question := preview_source(file, choices).question:
            outcomes["asked"] += 1
            labels = [option.label for option in question.options]
            assert len(set(labels)) == len(labels), context
            # A question is only of use if one of its answers gives the record.
            answered = (choices | {question.choice: o.answer} for o in question.options)
            assert any(leads_to_the_record(layout, file, each) for each in answered), context
        else:
            outcomes["right"] += 1
            read_with |= layout.features
            reading = read_source(file, choices)
            assert is_right(layout, reading.cores), context
            warned = [each.code for each in reading.warnings if each.severity == "warning"]
            assert not (layout.is_sound and warned), (warned, context)
            outcomes["sound"] += layout.is_sound
    assert outcomes["right"] > 0.75 * LAYOUTS  # asking about everything would be no reader
    assert {"codes", "decoys", "blocks", "groups", "upside down", "',\\t'"} <= read_with
    assert {"instrument", "no ages", "validity", "true zeros", "titles"} <= read_with
    assert outcomes["sound"] > LAYOUTS / 5


def leads_to_the_record(layout, file, choices, further=2):
    if (question := preview_source(file, choices).question) is None:
        return is_right(layout, read_source(file, choices).cores)
    answered = (choices | {question.choice: option.answer} for option in question.options)
    return further and any(
        leads_to_the_record(layout, file, each, further - 1) for each in answered
    )


# Five dates: their depths in cm, and their ages and 1σ errors in years BP.
DATED_CM, DATED, SIGMA = np.array(
    [[4, 15, 31, 48, 66], [2400, 5200, 9800, 16000, 21000], [24, 52, 98, 160, 210]], float
)
DATE_AGES = [
    *((name, DATED, 1) for name in ("Age (yr BP)", "Calibrated age (cal yr BP)", "cal yr BP")),
    *((name, DATED / 1e3, 1e-3) for name in ("Age (ka)", "Corrected age (ka)", "age_kyr")),
    ("Age (Ma)", DATED / 1e6, 1e-6),
    ("Age (yr b2k)", DATED + 50, 1),
    ("Age (yr BC)", DATED - 1949, 1),
    ("Age (BC/AD)", 1950 - DATED, 1),
]
OTHER_PAIRS = [
    [("14C age (yr BP)", 0.87 * DATED), ("error", SIGMA / 3)],
    [("Uncorrected age (ka)", 1.1 * DATED / 1e3), ("±2σ", SIGMA / 7e3)],
    [("238U (ppb)", [310, 240, 350, 280, 330]), ("±", [1.6, 2.1, 3.3, 1.2, 2.2])],
    [("Dose (Gy)", DATED / 400), ("error", SIGMA / 90)],
]


def generate_dates(rng):
    name, ages, per_year = rng.choice(DATE_AGES)
    sigma = SIGMA * per_year
    spellings = [
        *([(name, ages), (heading, sigma)] for heading in ("error", "±", "1σ", "sd")),
        *([(name, ages), (heading, 2 * sigma)] for heading in ("±2σ", "2s", "error (2 sigma)")),
        [(name, ages), ("error (yr)", SIGMA)],
        [(name, ages), ("error (%)", np.abs(100 * sigma / ages))],
        [(name, ages), ("error plus", 1.2 * sigma), ("error minus", 0.8 * sigma)],
        [(name, ages), ("min", ages - 1.96 * sigma), ("max", ages + 1.96 * sigma)],
        [(name, [f"{age:.9f} ± {error:.9f}" for age, error in zip(ages, sigma, strict=True)])],
    ]
    depth_name, per_cm = rng.choice(DEPTHS)
    others = rng.sample(OTHER_PAIRS, rng.randint(0, 2))
    if name.startswith("Corrected"):  # beside radiocarbon ages, that would mean for the reservoir
        others = [pair for pair in others if pair is not OTHER_PAIRS[0]]
    parts = [rng.choice(spellings), [(depth_name, per_cm * DATED_CM)], *others]
    rng.shuffle(parts)
    return Layout([("Sample", list("abcde")), *(column for part in parts for column in part)], [])


def test_no_table_of_dates_is_read_wrongly(read):
    rows = "".join(f"{depth},{value}\n" for depth, value in zip(DEPTH_CM, VALUE, strict=True))
    section = read("Depth (cm),Ca\n" + rows)
    for seed in range(LAYOUTS // 2):
        rng = random.Random(seed)
        file = SourceFile("dates", write(generate_dates(rng), rng))
        context = f"seed {seed}:\n{file.data.decode()}"
        try:
            (core,), notices = cores_to_date("core", section, dates=file)
        except InputError as error:
            raise AssertionError(context) from error
        found = [[date[key] for date in core["dates"]] for key in ("depth", "age", "age_sigma")]
        assert np.allclose(found, [DATED_CM, DATED / 1e3, SIGMA / 1e3], rtol=1e-3), context
        assert {notice.severity for notice in notices} == {"note"}, (notices, context)
