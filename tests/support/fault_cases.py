"""Made-up files that were once misread, and the right result of each, for any way in."""

from dataclasses import dataclass, field
from pathlib import Path

import pytest


def fault(name):
    (path,) = Path(__file__).with_name("faults").glob(f"*/{name}")
    return path


@dataclass
class Case:
    """Files and reading choices, and what must come of them. Omitted expectations go unchecked."""

    files: str
    choices: dict = field(default_factory=dict)
    age_model: str | None = None
    refusal: str | None = None
    """Words of the question or the error."""
    period: tuple[float, str] | None = None
    """The one cycle, and the result's unit. A case with none is only read."""
    samples: dict | int | None = None
    unit: str | None = None
    ends: tuple[float, float] | None = None
    """The first and the last age."""
    members: int = 0
    warning: str | None = None

    def __str__(self):
        return " ".join([self.files, self.age_model or "", *map(str, self.choices.values())])

    def check_cores(self, cores):
        """`cores` as a preview gives them."""
        (core,) = cores
        assert (core["n_samples"], core["age_unit"]) == (self.samples, self.unit)
        assert core["n_members"] == self.members
        if self.ends:
            assert (core["first"][0], core["last"][0]) == pytest.approx(self.ends, abs=0.003)

    def check_result(self, result):
        (line,) = result["components"]
        assert (line["period"], result["time_unit"]) == (
            pytest.approx(self.period[0], rel=0.03),
            self.period[1],
        )
        samples = {core["name"]: core["n_samples"] for core in result["cores"]}
        assert self.samples in (samples, sum(samples.values()))


D18O, BACON = {"value": "d18O"}, "model_bacon_ages.txt"
TAXA = {"age_unit": "yr", "core_column": "variablename"}
CASES = [
    Case("xrf_cerium.csv", refusal="could be the value"),
    Case("xrf_kalpha.csv", refusal="could be the value"),
    Case("xrf_cerium.csv", {"value": "Ti", "axis": "age"}, refusal="depths but no ages"),
    Case("xrf_kalpha.csv", {"value": "Fe", "axis": "age"}, refusal="depths but no ages"),
    Case("blocks_no_gap.csv", D18O, refusal="has its own depths"),
    Case("blocks_no_gap.csv", D18O | {"axis": "age"}, period=(23, "kyr"), samples=40),
    Case("comma_tab.csv", {"value": "depth"}, samples=13, ends=(100, 6100)),
    Case("minus_one_value.csv", period=(41, "kyr"), samples=40, warning="missing_code_assumed"),
    Case("year_month.csv", D18O, period=(1, "yr"), samples=144),
    Case("time_years_ce.csv", samples=100, unit="yr CE", warning="age_unit_assumed"),
    Case(
        "entities.csv",
        D18O | {"age_unit": "yr"},
        period=(23_000, "yr"),
        samples={"ST1": 30, "ST2": 30, "ST3": 30},
    ),
    Case("log_feet.csv", age_model="model_m.csv", period=(405, "kyr"), samples=60),
    Case("depth_m.csv depth_cm.csv", {"age": 1}, period=(4, "m"), samples=120),
    Case("depth_m.csv depth_cm.csv", period=(4, "m"), samples=120),
    Case(
        "core_cm.csv",
        {"age": "median", "age_unit": "yr", "age_sigma": "max"},
        BACON,
        refusal="holds ages",
    ),
    Case("core_cm.csv", {}, BACON, period=(1000, "yr"), samples=60, warning="age_sigma_assumed"),
    Case("core_cm.csv", {}, "model_ensemble.csv", samples=60, members=20),
    Case("iodp_two_holes.csv", period=(100, "kyr"), samples={"A": 57, "B": 57}),
    Case(
        "long_taxa.csv",
        TAXA,
        period=(11_000, "yr"),
        samples={"Pinus": 30},
        warning="cores_skipped",
    ),
    Case("long_taxa.csv", TAXA | {"group": "Pinus"}, period=(11_000, "yr"), samples={"Pinus": 30}),
    Case("log.las", {"age": 1, "value": 2}, period=(4, "m"), samples=58),
    Case("log_null0.las", {"age": "DEPT", "value": "GR"}, samples=48),
    Case(
        "rings.rwl",
        {"age": 2, "value": 3, "age_unit": "CE"},
        period=(7, "yr"),
        samples={"ABC01A": 100, "ABC02A": 100},
    ),
    Case("iso_dates.csv", period=(1, "yr"), samples=144),
    Case("dates.xlsx", samples=120, unit="yr CE", ends=(2022.581, 2022.594)),
    Case("yyyymmdd.csv", period=(1, "yr"), samples=144),
    Case("bc_ad.csv", samples=75, unit="yr CE", ends=(-1500, 1460)),
    Case("ens_in_meas.lpd", samples=60, unit="yr BP", members=20),
    Case("shifted.lpd", samples=54, unit="yr BP", warning="rows_misaligned"),
    Case("sheet.ods", samples=80, unit="kyr BP", ends=(0, 395)),
    Case("metadata_resaved.csv", samples=50, unit="kyr b2k", ends=(0, 196)),
    Case("logger_section_depth.csv", {"depth": 1}, refusal="= Density, 6 = MS"),
    Case("bench_run_dates.csv", refusal="column 1 states no unit"),
]
