"""Tables of dates, and the table that a chronology writes."""

import pytest

import glosa_core
from glosa_core import InputError
from glosa_core.readers import SourceFile
from glosa_core.readers.joining import cores_to_date
from glosa_core.schemas.chronology import Stratigraphy
from glosa_core.views.chronology import sample_rows
from tests.support.sections import chronology


@pytest.fixture(scope="module")
def dated(read):
    section = read("Depth (cm),Ca\n" + "".join(f"{10 * i},{i % 7}\n" for i in range(40)), name="B2")

    def dated(text, **known):
        """The first date, and the codes of the warnings."""
        file = SourceFile("dates.csv", text.encode())
        (core,), notices = cores_to_date("core.csv", section, Stratigraphy(**known), file)
        first = [core["dates"][0][key] for key in ("depth", "age", "age_sigma")]
        return pytest.approx(first, rel=1e-3), {n.code for n in notices if n.severity == "warning"}

    return dated


@pytest.mark.parametrize(
    "text",
    [
        "Depth (cm),14C age,±,cal yr BP min,cal yr BP max\n"
        "12,9000,45,9804,10196\n90,9900,50,11004,11396",
        "Depth (cm),14C yr BP,cal yr BP (2σ)\n12,9000 ± 45,10200–9800\n90,9900 ± 50,11400–11000",
        "Depth (cm),2σ range (cal yr BP),Median (cal yr BP)\n"
        "12,9850-10250,10000\n90,11000-11400,11200",
        "Depth (cm),C14 age,Cal age (yr BP),C14 error,cal error\n"
        "12,9000,10000,45,100\n90,9900,11200,50,90",
        "Depth (mm),Age (yr),2σ,Age (yr BP),2σ\n120,10060,9,10000,200\n900,11260,9,11200,200",
        "Top depth (cm);Bottom depth (cm);Age (ka);2σ %\n10;14;10,0;2\n88;92;11,2;2",
        "Depth (cm),Depth error (cm),Age (ka),95% CI\n12,1,10,0.196\n90,1,11.2,0.2",
        "Depth (cm),Age,Unit,Error\n12,10000,yr,100\n90,20,ka,1\n200,30,ka,2",
        "Age (ka),Depth (m),Error\n10,0.12,0.1\n11.2,0.9,0.1",
        "±2σ,Corrected age (ka),±2σ,Uncorrected age (ka),Depth (cm)\n0.2,10,1,12,12\n1,20,1,22,90",
        "Depth (cm),Age dated [ka],±,Cal age [ka BP],±\n12,9,0.04,10,0.1\n90,10,0.04,11.4,0.1",
        "Core,Depth (cm),Age (ka),sd\nA1,5,1,1\nA1,90,2,1\nB2,12,10,0.1\nB2,90,11,0.1",
    ],
)
def test_one_date_in_many_spellings(dated, text):
    assert dated(text + "\n") == ([12, 10, 0.1], set())


@pytest.mark.parametrize(
    "text",
    [
        "Depth (cm),14C age (yr BP),error\n12,9000,45\n90,9900,50\n",
        "Depth (cm),Age (yr BP),error,cc\n12,9000,45,1\n90,9900,50,1\n",
        "Depth (cm),Age (yr BP),error,Method\n12,9000,45,AMS 14C\n90,9900,50,tephra\n",
        "Depth (cm),Corrected age (yr BP),error,14C age\n12,9000,45,9400\n90,9900,50,10300\n",
    ],
)
def test_radiocarbon_years_are_refused_unless_chosen(dated, text):
    with pytest.raises(InputError, match=r"dates_age: .*Calibrate them first"):
        dated(text)
    assert dated(text, dates_age=2) == ([12, 9, 0.045], {"radiocarbon_ages"})


def test_each_question_names_a_choice_that_answers_it(dated):
    text = "mbsf,mcd,OSL age,sd,IRSL age,sd\n0.12,0.2,10,0.1,12,0.3\n0.9,1.1,11,0.1,14,0.3\n"
    known = {}
    for field, answer in (("dates_age", "IRSL"), ("dates_depth", "mcd"), ("dates_unit", "ka")):
        with pytest.raises(InputError) as refused:
            dated(text, **known)
        assert refused.value.problems[0].field == field
        known[field] = answer
    assert dated(text, **known) == ([20, 12, 0.3], set())
    assert dated(text, **known, dates_sigma=4) == ([20, 12, 0.1], set())


def test_what_is_left_out_or_lacking_is_a_warning(dated):
    text = "Depth (cm),U (ppm),error,Age (ka),used\n5,3,0.2,9,no\n12,3,0.2,10,yes\n50,3,0.2,,yes\n"
    assert dated(text) == ([12, 10, 0], {"dates_exact", "rows_dropped", "rows_invalid"})


def test_uncorrected_ages_and_relative_errors_are_warned_of(dated):
    text = "Depth (cm),Uncorrected age (ka),rel. error\n12,10,1\n90,20,1\n"
    assert dated(text) == ([12, 10, 0.1], {"columns_assumed", "sigma_rescaled"})


def test_a_chronologys_table_keeps_where_its_ages_came_from(read):
    result = glosa_core.fit_chronology(chronology())
    (written,) = result.cores
    text = "".join(",".join(map(str, row)) + "\n" for row in sample_rows(result, lambda t: t or ""))
    (core,) = read(text).cores
    assert (core.value, core.is_floating) == (written.value, True)
    assert core.tuned_to == pytest.approx(written.tuned_to, rel=1e-5)
    other = "Depth (m),Fe\n" + "".join(f"{at},{i % 7}\n" for i, at in enumerate(written.depth))
    assert read(other, text).cores[0].tuned_to == core.tuned_to
    assert read(text, axis="depth").cores[0].tuned_to is None


def test_a_stack_is_read_with_no_choices(read):
    header = "age [kyr],age_sigma [kyr],value,value_se,n_cores,tuned_to,aligned_to,floating\n"
    rows = (f"{3 * i},2,{i % 7},0.3,4,405 107 41 21.6,LR04,false\n" for i in range(30))
    (core,) = read(header + "".join(rows)).cores
    assert (core.tuned_to, core.aligned_to, core.is_floating) == (
        [405, 107, 41, 21.6],
        "LR04",
        None,
    )
    assert (core.age_sigma[0], core.value_sigma[0]) == (2, 0.3)
