"""An answer depends on the data alone. `benchmarks.steadiness` tries every real record."""

import numpy as np
import pytest

from benchmarks.steadiness import CLEAR, p_values, perturbed, run
from benchmarks.support.real_records import real_records
from benchmarks.support.scenarios import Cycle

SIMULATED = [Cycle(28.5, age_sigma=4), Cycle(54, quality=5), Cycle(41, rms=0.3)]


def check(outcomes):
    assert not any(depends_on_alpha for _, depends_on_alpha, _ in outcomes)
    ratios = np.array([r for *_, found in outcomes for each in found.values() for _, r in each])
    assert ratios.size >= len(outcomes)
    assert not np.isnan(ratios).any(), f"a cycle with p < {CLEAR} was lost"
    assert np.mean(np.abs(np.log2(ratios)) >= 1) < 0.1


def test_simulated_cycles_are_steady():
    check([perturbed(cycle.request(seed), seed) for seed, cycle in enumerate(SIMULATED)])


def test_real_records_are_steady(reference_data):
    records = real_records(reference_data, "marine")
    chosen = np.random.default_rng(0).choice(sorted(records), 6, replace=False)
    check([perturbed(records[name], 0) for name in chosen])


@pytest.mark.parametrize("method", ["auto", "paper"])
def test_alpha_only_labels(make_core, method):
    request = {"cores": [make_core([41, 23], noise=3) for _ in range(2)], "time_unit": "kyr"}
    strict, lax = (run(request, alpha=a, method=method, targets=[41, 19]) for a in (1e-9, 0.5))
    assert p_values(strict) == p_values(lax)
    assert [t.p_value for t in strict.targets] == [t.p_value for t in lax.targets]
    assert len(strict.components) < len(lax.components)


def test_a_narrower_band_changes_only_what_is_paid_for(make_core):
    request = {"cores": [make_core([100, 41], noise=1.5)]}
    (_, whole), narrow = run(request).components, run(request, period_min=30, period_max=60)
    (same,) = narrow.components
    assert same.period_ci == pytest.approx(whole.period_ci, rel=1e-4)
    assert whole.p_value / 12 < same.p_value < whole.p_value / 3


def test_a_cycle_just_outside_the_band_is_named(make_core):
    result = run({"cores": [make_core([41])]}, period_min=10, period_max=39.5)
    assert not result.components
    assert any(w.code == "band_edge" and "41" in w.message for w in result.warnings)
