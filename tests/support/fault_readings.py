"""Made-up files from instruments and dating laboratories, and the cores that each must give."""

from dataclasses import dataclass, field

import pytest


@dataclass
class Expected:
    file: str
    choices: dict
    cores: list
    """For each: its samples, first and last position and unit; then any other fields."""
    warnings: set = field(default_factory=set)
    """All of them, notes aside."""
    age_model: str | None = None

    def __str__(self):
        return " ".join([self.file, self.age_model or "", *map(str, self.choices.values())])

    def check(self, cores, warnings):
        """`cores` as a request holds them."""
        assert set(warnings) == self.warnings
        for core, (samples, first, last, unit, *fields) in zip(cores, self.cores, strict=True):
            at = core.get("age") or core["depth"]
            assert (len(at), core.get("age_unit") or core.get("depth_unit")) == (samples, unit)
            assert (at[0], at[-1]) == pytest.approx((first, last), abs=0.05)
            for name, wanted in dict(*fields).items():
                found = core.get(name)
                found = found[-1] if isinstance(found, list) else found
                is_number = isinstance(wanted, int | float)
                assert found == (pytest.approx(wanted, rel=0.01) if is_number else wanted), name


_UNIT, _DEPTH_UNIT = "age_unit_assumed", "depth_unit_assumed"
READINGS = [
    Expected(
        "scanner_validity.txt",
        {"value": "Ca"},
        [(380, 20, 409, "mm", {"value": 185598})],
        {"rows_invalid"},
    ),
    Expected("logger_section_depth.csv", {"value": "MS"}, [(300, 1, 300, "cm")]),
    Expected("logger_section_depth.csv", {"value": "MS", "depth": 1}, [(300, 1, 300, "cm")]),
    Expected("scanner_cross_core.csv", {"value": "Ca-Ka Area"}, [(64, 100, 730, "mm")]),
    Expected("abundance_zeros.csv", {}, [(40, 0.5, 39.5, "cm")]),
    Expected("bench_run_dates.csv", {"depth_unit": "cm"}, [(60, 10.5, 246.5, "cm")]),
    Expected(
        "sites_under_titles.csv",
        {},
        [
            (40, 60, 62, "Myr BP", {"name": "Site North Bank", "value_unit": None}),
            (40, 62.1, 64, "Myr BP", {"name": "Site South Rise"}),
        ],
    ),
    Expected(
        "title_under_header.csv",
        {},
        [(40, 60, 62, "Myr BP", {"value_name": "d18O", "value_unit": None})],
    ),
    Expected(
        "section.csv",
        {},
        [(100, 300, 10200, "yr BP", {"age_sigma": 100})],
        {_UNIT, _DEPTH_UNIT},
        "model_repeated_levels.txt",
    ),
    Expected(
        "section.csv",
        {"age_unit": "yr"},
        [(100, 0, 8815, "yr BP")],
        {"radiocarbon_ages"},
        "model_age_type.csv",
    ),
    Expected(
        "section.csv",
        {"age_unit": "yr"},
        [(100, 700, -884, "yr CE")],
        {_UNIT, _DEPTH_UNIT},
        "model_bc_ad.csv",
    ),
    # 30 July 2017 is day 736,920 of the era, at 365.25 days a year.
    Expected("unix_seconds.csv", {}, [(120, 736920.48, 737791.46, "day CE")], {"dates_assumed"}),
    Expected("julian_days.csv", {}, [(120, 736972.37, 737843.35, "day CE")]),
    Expected(
        "variables_above.xlsx",
        {},
        [(30, 200, 3970, "yr BP", {"value_unit": "degC"})],
        {"radiocarbon_ages"},
    ),
    Expected(
        "long_param.csv",
        {},
        [(30, 0.5, 29.5, "cm", {"value_name": name}) for name in ("C", "Fe", "d15N")],
    ),
    Expected("run_on.las", {"value": "GR"}, [(40, 500, 509.75, "m")]),
    Expected("unit_column.csv", {}, [(40, 22, 23.95, "Myr BP")]),
    Expected("last_row_blank.csv", {"value": "MS"}, [(39, 1, 39, "cm")]),
    Expected(
        "lims_timestamp.csv",
        {"depth": 8, "value": "Inclination"},
        [(120, 0, 2.95, "m")],
        {"ages_restart"},  # each section was measured twice
    ),
    Expected(
        "two_depths_dead_end.csv",
        {"value": "Calcite", "age": "median"},
        [(40, 11990, 14330, "yr BP", {"value": 47.74})],
        {_UNIT},
    ),
    Expected(
        "rownames_years.csv",
        {"age": 1, "age_unit": "CE", "value": "all"},
        [(60, 1900, 1959, "yr CE", {"value_name": name}) for name in ("T1", "T2")],
    ),
    Expected("units_typed_in_cells.xlsx", {}, [(30, 2, 4.9, "m")]),
    Expected("series.txt.bz2", {}, [(60, 0, 5.9, "m", {"name": "series"})]),
    Expected("series.mat", {"age": 1, "age_unit": "ka"}, [(60, 0, 59, "kyr BP")]),
    Expected("before_1900.xlsx", {}, [(360, 1885.04, 1914.96, "yr CE")]),
    Expected(
        "numbered_series.rwl",
        {},
        [(60, 1910, 1969, "yr CE", {"name": "301011"}), (60, 1930, 1989, "yr CE")],
    ),
    Expected(
        "plus_minus.csv",
        {"age_unit": "yr", "age_sigma": "2,3"},
        [(50, 500, 2460, "yr BP", {"age_sigma": 30})],
    ),
]
# The second date of each table and its error, in kyr; and a cycle that so long a core could hold.
DATES = {
    "dates_radiocarbon.csv": ((21.9, 0.14), 2),
    "dates_uranium.csv": ((42, 0.3), 10),
    "dates_bc.csv": ((4.549, 0.06), 0.5),
    "dates_percent.csv": ((61_400, 61.4), 41),
}
