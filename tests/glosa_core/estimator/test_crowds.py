"""Records of many strong lines, and cores much shorter than a period."""

import numpy as np
import pytest

from benchmarks.crowds import ECCENTRICITY, laskar_subsamples
from glosa_core import analyze, read_file


@pytest.mark.parametrize("seed", range(2))
def test_the_five_lines_of_eccentricity(seed):
    found = analyze(laskar_subsamples(seed)).components
    assert [line.period for line in found] == pytest.approx(ECCENTRICITY, rel=0.012)


def test_a_noise_free_solution_leads_with_its_strongest_cycles(reference_data):
    (path,) = reference_data.glob("acycle/*La2004*")
    result = analyze(read_file(path).cores, time_unit="kyr")
    strongest = sorted(result.components, key=lambda line: -line.amplitude)[:8]
    for period in (405, 96, 41, 23, 19):
        assert any(abs(line.period / period - 1) < 0.035 for line in strongest)
    for target in result.targets:
        low, high = target.period_range
        inside = [line.amplitude for line in result.components if low < line.period < high]
        assert target.amplitude_limit > max(inside, default=0)


def test_a_core_a_fraction_of_a_period_long_gets_no_credit_and_lifts_nothing():
    rng, cores = np.random.default_rng(0), []
    for span, size in [(2000, 600)] + [(30, 200)] * 4:
        age = np.sort(rng.uniform(0, span, size))
        value = sum(np.sin(2 * np.pi * age / period) for period in (405, 100))
        cores.append({"age": age, "value": value + 0.1 * rng.standard_normal(size)})
    result = analyze({"cores": cores, "options": {"period_min": 10}})
    assert [round(line.period, -1) for line in result.components] == [400, 100]
    assert result.cores[0].variance_explained > 0.95
    assert max(core.variance_explained for core in result.cores[1:]) < 0.05
    spectrum = result.power_spectrum
    is_above = np.greater(spectrum.power, spectrum.threshold)
    assert is_above.any()
    assert not is_above[np.array(spectrum.frequency) > 1 / 80].any()


def test_a_steady_line_a_thousand_times_weaker_than_another_is_found():
    rng = np.random.default_rng(0)
    age = np.sort(rng.uniform(0, 1000, 500))
    value = np.cos(2 * np.pi * age / 41) + 1e-3 * np.cos(2 * np.pi * age / 17)
    found = analyze([(age, value + 1e-4 * rng.standard_normal(500))]).components
    assert [line.period for line in found] == pytest.approx([41, 17], rel=1e-3)
