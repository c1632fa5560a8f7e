"""One table, saved in every way, gives the same core."""

import bz2
import gzip
import io
import lzma
import struct

import numpy as np
import pytest
from hypothesis import given, note, settings
from hypothesis import strategies as st
from scipy.io import savemat

from glosa_core import InputError
from glosa_core.readers import SourceFile, preview_source, read_source
from glosa_core.readers.formats import text as text_files
from glosa_core.readers.tables import limits

AGE = [0.5, 1.25, 3.0, 12.125, 40.0, 125.5, 1000.25, 1250.75]
VALUE = [3.23, -0.5, 4.125, None, 3.9, -12.75, 0.0, 2.5]
OTHER = [7.5, 8.0, 7.25, 9.5, 7.0, 8.5, 9.0, 7.75]
HEADER = ["Age (ka BP)", "d18O (‰)", "Température"]
ROWS = list(zip(AGE, VALUE, OTHER, strict=True))


def body(delimiter=",", missing="", number=str):
    cells = ([missing if x is None else number(x) for x in row] for row in ROWS)
    return "".join(delimiter.join(row) + "\n" for row in cells)


def table(delimiter=",", **style):
    return delimiter.join(HEADER) + "\n" + body(delimiter, **style)


def comma(number):
    return str(number).replace(".", ",")


def aligned(side):
    rows = [HEADER, *([("" if x is None else str(x)) for x in row] for row in ROWS)]
    return "".join("".join(f"{cell:{side}14}" for cell in row).rstrip() + "\n" for row in rows)


NOAA_TEMPLATE = """\
# A prepared, 2016
# Chronology:
#   depth  age
#   1.5    120
## age_cal\tage, , , calendar kiloyear before present, , , , ,N
## d18O\tdelta 18O, calcite, , per mil, , , , ,N
## temp\ttemperature, , , degC, , , , ,N
# Missing_Values: -77
age_cal\td18O\ttemp
"""
NOAA_LEGACY = """\
NAME OF DATA SET: A core, 0 to 1250 kyr
Science 289, 1897 - 1902, 15 September 2000.

DATA:
Column 1: Age (thousand years before present)
Column 2: d18O (per mil)
Column 3: Temperature (degrees C)

"""
PANGAEA = """\
/* DATA DESCRIPTION:
Coverage:\t12.5\t-30.25
Size:\t23 data points
*/
Age [ka BP]\td18O [‰ PDB]\tTemp [°C]
"""
PYLEOCLIM = "###,Series metadata\ntime_unit,ky BP\nlat,12.5\n###,end metadata\n"

TEXTS = {
    "csv": table(),
    "tsv": table("\t"),
    "pipes": table("|"),
    "comma and space": table(", "),
    "semicolons": table(";"),
    "decimal commas": table(";", number=comma),
    "decimal commas and tabs": table("\t", number=comma),
    "decimal commas and spaces": table(" ", number=comma, missing="NA"),
    "quoted decimal commas": table(number=lambda x: f'"{comma(x)}"'),
    "thousands": table("\t", number=lambda x: f"{x:,}"),
    "european thousands": table(";", number=lambda x: f"{x:_}".replace(".", ",").replace("_", ".")),
    "single spaces": table(" ", missing="NaN"),
    "right-aligned": aligned(">"),
    "left-aligned": aligned("<"),
    "centred": aligned("^"),
    "doubled tabs": table("\t", missing="NA").replace(".5\t", ".5\t\t"),
    "crlf": table().replace("\n", "\r\n"),
    "cr": table().replace("\n", "\r"),
    "cr cr lf": table().replace("\n", "\r\r\n"),
    "double-spaced": table().replace("\n", "\n\n"),
    "no last line end": table().rstrip(),
    "trailing delimiters": table().replace("\n", ",,\n"),
    "leading delimiter": "".join(f",{line}\n" for line in table().splitlines()),
    "title": "Core 12, cruise 2019\nLatitude,12.5\n,,\n" + table(),
    "title about ages": "Age model of 2019, depth scale B, revised\n" + table(),
    "footer": table() + "\nMeasured in 2019, by mass spectrometer\n",
    "empty rows": table().replace("3.0,", ",,\n\n3.0,"),
    "comment among rows": table().replace("3.0,", "# new section, 3 m\n3.0,"),
    "repeated header": table().replace("40.0,", ",".join(HEADER) + "\n40.0,"),
    "commented header": "# " + table("\t"),
    "ruled header": aligned(">").replace("\n", "\n" + "  ------------" * 3 + "\n", 1),
    "units row": "Age,d18O,Temp\nka BP,permil,degC\n" + body(),
    "three-line header": "Age\td18O\tTemp\n\t\t(mean)\n[ka BP]\t[‰]\t[°C]\n" + body("\t"),
    "spaced header over tabs": "Age     d18O    Temp\n(ka BP) (‰)    (C)\n" + body("\t"),
    "line break in a heading": '"Age\n(ka BP)",d18O,Temp\n' + body(),
    "upper case": table().upper(),
    "lower case": table().lower(),
    "fortran": table(" ", missing="-.999D+03", number=lambda x: f"{x:.6E}".replace("E", "D")),
    "full-width digits": table().replace("2", "２"),
    "totals": table() + "Mean,2.5,8.1\nSt. dev.,1.5,0.5\n",
    "remark after a row": table(" ", missing="NA").replace("7.25", "7.25 # run 2 times"),
    "names over two lines": "\tBenthic\tMean\nAge (ka)\t(d18O)\tT\n" + body("\t"),
    "unit row with a scale name": "Age (ka)  d18O  Flux\nEDC3  mg/kg  ug/m2/yr\n" + body(" ", "NA"),
    "r row names, spaced": '"Age (ka)" "d18O" "T"'
    + "".join(f'\n"{n}" {line}' for n, line in enumerate(body(" ", "NA").splitlines())),
    "unicode minus": table().replace("-", "−"),
    "quoted": table(number=lambda x: f'"{x}"'),
    "r row names": ",".join(HEADER)
    + "".join(f'\n"{n}",{line}' for n, line in enumerate(body().splitlines(), start=1)),
    "noaa template": NOAA_TEMPLATE + body("\t", missing="-77"),
    "noaa legacy": NOAA_LEGACY + aligned(">").replace("Age (ka BP)", "        Age"),
    "pangaea": PANGAEA + body("\t"),
    "pyleoclim": PYLEOCLIM + "Age [ky BP],$\\delta^{18}$O [‰],T\n" + body(),
    **{f"missing as {code}": table(missing=code) for code in ("NA", "#N/A", "-", "-999", "-99.99")},
}
ENCODINGS = ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252", "mac-roman"]


def assert_is_the_table(reading):
    (core,) = reading.cores
    expected = [(age, value) for age, value, _ in ROWS if value is not None]
    assert list(zip(core.age, core.value, strict=True)) == expected
    assert core.age_unit == "kyr BP"


@pytest.mark.parametrize("way", TEXTS)
def test_text_layouts(read, way):
    assert_is_the_table(read(TEXTS[way], value="d18O"))


@pytest.mark.parametrize("encoding", ENCODINGS)
def test_encodings(read, encoding):
    text = table().replace("\n", "\r") if encoding == "mac-roman" else table()
    reading = read(text.encode(encoding), value="d18O")
    assert_is_the_table(reading)
    assert reading.cores[0].value_unit == "‰"


def test_one_bad_byte_does_not_garble_utf8(read):
    assert read(b"# \xff\n" + table().encode(), value="d18O").cores[0].value_unit == "‰"


def test_cyrillic_is_detected(read):
    data = ("Age (ka),Кислород,T\n" + body()).encode("cp1251")
    assert_is_the_table(read(data, value="кислород"))


def test_too_little_text_to_detect_costs_only_the_headings(read):
    data = ("Age (ka),酸素同位体比,T\n" + body()).encode("cp932")
    reading = read(data, value=2)
    assert_is_the_table(reading)
    assert "encoding_assumed" in [warning.code for warning in reading.warnings]
    assert_is_the_table(read(data, value="酸素", encoding="cp932"))


def test_a_chosen_code_page(read):
    data = ("Возраст,Кислород,T\n" + body()).encode("koi8-r")
    assert_is_the_table(read(data, encoding="koi8-r", age="возраст", value=2, age_unit="ka"))


def test_no_header(read):
    assert_is_the_table(read(body(), age=1, value=2, age_unit="ka"))


def test_gzip(read):
    assert_is_the_table(read(gzip.compress(table().encode()), value="d18O"))


@pytest.mark.parametrize("cell", [float, str, comma])
def test_xlsx(read, xlsx, cell):
    rows = [[None, *(x if x is None else cell(x) for x in row)] for row in ROWS]
    data = xlsx(Readme=[["Notes"], ["Year", 2019]], Data=[["A title"], [], [None, *HEADER], *rows])
    assert_is_the_table(read(data, value="d18O"))


def test_xls(read):
    """A BIFF8 workbook in a compound file, written by hand as no maintained library does."""

    def record(kind, payload=b""):
        return struct.pack("<HH", kind, len(payload)) + payload

    def start(kind):
        return record(0x809, struct.pack("<HH12x", 0x600, kind))

    sheet = start(0x10)
    for column, name in enumerate(HEADER):
        label = struct.pack("<HHHHB", 0, column, 0, len(name), 1) + name.encode("utf-16-le")
        sheet += record(0x204, label)
        for row, cells in enumerate(ROWS, start=1):
            if cells[column] is not None:
                sheet += record(0x203, struct.pack("<HHHd", row, column, 0, cells[column]))
    book = start(5) + record(0x85, struct.pack("<IHBB4s", 40, 0, 4, 0, b"Data")) + record(0xA)
    stream = (book + sheet + record(0xA)).ljust(4096, b"\0")

    def entry(name, kind, child, first, size):
        text = name.encode("utf-16-le")
        return struct.pack(
            "<64sHBBiii36xiQ", text, len(text) + 2, kind, 1, -1, -1, child, first, size
        )

    magic = bytes.fromhex("d0cf11e0a1b11ae1")
    head = struct.pack(
        "<8s16x5H6x10i", magic, 62, 3, 0xFFFE, 9, 6, 0, 1, 1, 0, 4096, -2, 0, -2, 0, 0
    )
    chain = struct.pack("<10i", -3, -2, *range(3, 10), -2)
    directory = entry("Root Entry", 5, 1, -2, 0) + entry("Workbook", 2, -1, 2, 4096)
    sectors = head.ljust(512, b"\xff") + chain.ljust(512, b"\xff") + directory.ljust(512, b"\0")
    assert_is_the_table(read(sectors + stream, value="d18O"))


def test_lipd(read, lipd):
    columns = [("d18O", "permil", 2), ("age", "kyr BP", 1), ("temperature", "degC", 3)]
    rows = [["nan" if x is None else x for x in row] for row in ROWS]
    assert_is_the_table(read(lipd((columns, rows)), value="d18O"))


def test_long_table(read):
    rows = "".join(f"{core},{line}\n" for line in body().splitlines() for core in ("A 1", "B"))
    reading = read("Core," + ",".join(HEADER) + "\n" + rows, value="d18O")
    assert [core.name for core in reading.cores] == ["A 1", "B"]
    for core in reading.cores:
        assert_is_the_table(reading.model_copy(update={"cores": [core]}))


@st.composite
def saved_tables(draw):
    """A random table as bytes, and the pairs that it holds."""
    number = st.integers(-8_000_000, 8_000_000).map(lambda n: n / 10_000)
    number = number.filter(lambda x: set(f"{abs(x):g}") - set("9."))  # no missing codes
    names = draw(st.permutations(["Age (kyr)", "target", "Depth (m)", "other", "Label"]))
    cells = {"Age (kyr)": number, "Depth (m)": number, "Label": st.sampled_from(["A1", "2H-3"])}
    row = st.fixed_dictionaries({name: cells.get(name, number | st.none()) for name in names})
    rows = draw(st.lists(row, min_size=3, max_size=25))
    rows[draw(st.integers(0, len(rows) - 1))].update(target=1.5, other=2.5)
    delimiter = draw(st.sampled_from([",", ";", "\t", " ", "<", ">"]))
    mark = "." if delimiter == "," else draw(st.sampled_from(".,"))
    missing = draw(st.sampled_from(["NA", "nan", "-9999"] + [""] * (delimiter != " ")))
    style = draw(st.sampled_from(["{:.4f}", "{:.8e}", "{:+.5f}"]))

    def text(cell):
        if cell is None or isinstance(cell, str):
            return cell or missing
        return style.format(cell).replace(".", mark)

    grid = [names, *([text(row[name]) for name in names] for row in rows)]
    if delimiter in "<>":
        lines = ["".join(f"{cell:{delimiter}18}" for cell in line) for line in grid]
    else:
        lines = [delimiter.join(line) for line in grid]
    title = draw(st.sampled_from([[], ["Site 846, leg 138", ""], ["# 1 2 3"]]))
    end = draw(st.sampled_from(["\n", "\r\n", "\r"]))
    data = end.join(title + lines).encode(draw(st.sampled_from(["utf-8", *ENCODINGS])))
    return data, [(r["Age (kyr)"], r["target"]) for r in rows if r["target"] is not None]


@settings(max_examples=200)
@given(saved=saved_tables())
def test_random_tables_come_back(read, saved):
    data, pairs = saved
    note(repr(data))
    (core,) = read(data, age="age", value="target").cores  # random ages may draw a question
    assert list(zip(core.age, core.value, strict=True)) == pairs
    assert core.age_unit == "kyr BP"


def las(data, version="VERS. 2.0 : v\nWRAP. NO : w", index="DEPT.F : measured"):
    return (
        f"# A log\n~VERSION\n{version}\n~WELL\nSTRT.F 0 : top\nNULL. -999.2500 : null\n"
        f"~CURVE\n{index}\nGR .GAPI 45 310 01 00 : gamma\nDT .US/F : transit time\n"
        f"~PARAMETER\nBHT .DEGC 35.5 : temperature\n~A DEPT GR DT\n{data}"
    )


@pytest.mark.parametrize(
    ("row", "version"),
    [
        ("{} {} {}\n", "VERS. 1.2 : v\nWRAP. NO : w"),
        ("{}\n  {} {}\n", "VERS. 2.0 : v\nWRAP. YES : w"),
        ("{}\n  {}\n  {}\n", "VERS. 2.0 : v\nWRAP. YES : w"),
        ("{},{},{}\n", "VERS. 3.0 : v\nWRAP. NO : w\nDLM . COMMA : d"),
    ],
)
def test_las(read, row, version):
    data = "".join(row.format(*(-999.25 if x is None else x for x in cells)) for cells in ROWS)
    (core,) = read(las(data, version), value="GR").cores
    assert list(zip(core.depth, core.value, strict=True)) == [
        r[:2] for r in ROWS if r[1] is not None
    ]
    assert (core.depth_unit, core.value_name, core.value_unit) == ("ft", "GR", "GAPI")


def test_a_short_las_row_shifts_no_other(read):
    reading = read(las(body(" "), index="INDEX. : 1"), value="DT")
    assert reading.cores[0].value == OTHER[:3] + OTHER[4:]
    assert [warning.code for warning in reading.warnings] == ["rows_misaligned"]


def tucson(name, first, widths, stop):
    lines = {}
    for year, width in enumerate([*widths, stop], start=first):
        lines.setdefault(max(first, year // 10 * 10), []).append(f"{width:6}")
    return "".join(f"{name:{12 - len(str(y))}}{y}{''.join(row)}\r\n" for y, row in lines.items())


@pytest.mark.parametrize(("name", "first"), [("AB1", 1893), ("ABCDEF12", 1893), ("123011", -1012)])
def test_tucson(read, name, first):
    widths = [100 + n * n % 71 for n in range(36)]
    header = "ABC    1 Some Ridge      PIPO\n"
    header += "ABC    2 Utah  2500M  3812-11110  1893 1928\nABC    3 A. Name\n"
    text = header + tucson(name, first, widths, 999) + tucson("B", 1900, [999, 0, *widths], -9999)
    coarse, fine = read(text).cores
    assert (coarse.name, coarse.age, coarse.age_unit) == (
        name,
        [*range(first, first + 36)],
        "yr CE",
    )
    assert (coarse.value, coarse.value_unit) == ([width / 100 for width in widths], "mm")
    assert fine.value[:3] == [0.999, 0, 0.1]


LONG = [f"{n / 4},{n % 7 - 3}.25,{n % 11}" for n in range(2_000)]
EDITS = {
    "plain": {},
    "gaps": {n: f"{n / 4},{'NA' if n % 3 else ''},1" for n in range(0, 2_000, 37)},
    "odd cells": {
        700: "175,<0.1,1",
        801: "200.25,1_0,1",
        902: "225.5,+.5,1",
        903: "225.75,1e999,1",
    },
    "odd rows": {700: "175,1,5,1", 801: "core lost", 902: "# a remark", 1003: "250.75", 1104: ",,"},
    "repeated header": {1_001: "Age (ka),x,y"},
    "second table": {1_001: "Age (ka),x,z"},
    "quoted": {n: f'"{n / 4}","{n % 7}"," a"' for n in range(2_000)},
    "quoted delimiter": {n: f'{n / 4},{n % 7},"a, b"' for n in range(2_000)},
    "sparse last column": {n: f"{n / 4},{n % 7},{'5' * (n == 1_001)}" for n in range(2_000)},
}


@pytest.mark.parametrize("delimiter", [",", ", ", "\t", " "])
@pytest.mark.parametrize("edits", EDITS)
def test_a_long_file_is_read_in_bulk_as_it_is_line_by_line(monkeypatch, edits, delimiter):
    rows = [EDITS[edits].get(n, row) for n, row in enumerate(LONG)]
    data = (
        "\n".join(["A title", "Age (ka),x,y", *rows, "Mean,1,2"]).replace(",", delimiter).encode()
    )
    source, choices = SourceFile("a", data), {"table": 1, "age": 1, "value": 2}
    in_bulk = read_source(source, choices), preview_source(source, choices).tables
    assert edits != "plain" or text_files._long_file(data.decode())
    monkeypatch.setattr(text_files, "_LONG_FILE", 10_000)
    assert in_bulk == (read_source(source, choices), preview_source(source, choices).tables)


_TWENTY_ROWS = "".join(f"{row},{row % 7}\n" for row in range(20))


@pytest.mark.parametrize("module", [bz2, lzma])
def test_bzip2_and_xz(read, module, monkeypatch):
    packed = module.compress(f"Depth (m),GR\n{_TWENTY_ROWS}".encode())
    assert len(read(packed).cores[0].value) == 20
    with pytest.raises(InputError, match="damaged or cut short"):
        read(packed[:-20])
    monkeypatch.setattr(limits, "MOST_BYTES", 10_000)
    with pytest.raises(InputError, match="bytes unpacked"):
        read(module.compress(b"1,2\n" * 10_000))


@pytest.mark.parametrize("start", [b"RDX3\nX\n\0\0\0\3", b"X\n\0\0\0\3"])
def test_an_r_file_is_named_with_how_to_export_it(read, start):
    with pytest.raises(InputError, match=r"an R data file.*write\.csv"):
        read(gzip.compress(start + bytes(range(200))))


def test_matlab_vectors_keep_their_names(read):
    savemat(stream := io.BytesIO(), {"age_ka": np.arange(20.0), "d18O": np.arange(20.0) % 7})
    (core,) = read(stream.getvalue()).cores
    assert (core.age_unit, core.value_name, core.value[8]) == ("kyr BP", "d18O", 1)


def test_las_3_with_other_tables_before_the_log(read):
    text = (
        "~Version\nVERS. 3.0 : v\nWRAP. NO : w\nDLM . COMMA : d\n~Well\nNULL. -999.25 : n\n"
        "~Core_Definition\nCORT.M : top\nPERM.MD : p\n~Core_Data | Core_Definition\n1,2\n2,3\n3,9\n"
        "~Log_Definition\nDEPT.M : d {F}\nGR.API : g {F}\n~Log_Data | Log_Definition\n"
    ) + _TWENTY_ROWS
    reading = read(text)
    assert (reading.cores[0].value_name, len(reading.cores[0].value)) == ("GR", 20)
    assert {notice.severity for notice in reading.warnings} == {"note"}
    assert read(text, table="core_data").cores[0].value == [2, 3, 9]


def test_lipds_template_workbook(read, xlsx):
    def sheet(units, rows):
        variables = [[name, "measured", unit] for name, unit in units.items()]
        above = [["Variables"], ["variableName", "variableType", "Units"], *variables, [], ["Data"]]
        return [*above, ["Missing Value", "NaN"], list(units), *rows]

    samples = [[row, row / 2, row % 7] for row in range(20)]
    workbook = xlsx(
        paleo1measurementTable1=sheet({"depth": "cm", "age": "yr ka", "d18O": "permil"}, samples),
        chron1measurementTable1=sheet({"depth": "cm", "age": "yr BP", "d13C": ""}, samples[:5]),
    )
    (core,) = read(workbook).cores
    assert (len(core.value), core.age_unit, core.value_unit) == (20, "kyr BP", "permil")
