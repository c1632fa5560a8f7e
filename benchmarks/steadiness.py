"""Does an answer depend on the data alone? Every real record, under changes that should not matter.

GLOSA_REFERENCE_DATA=FOLDER python -m benchmarks.steadiness
"""

import argparse
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np

from benchmarks.support.real_records import real_records
from benchmarks.support.reference import reference_folder
from benchmarks.support.tables import print_header, print_row
from glosa_core import analyze

CLEAR = 0.01
# The periods, in kyr, that count as each orbital cycle.
ORBITAL = {"100 kyr": (80, 130), "41 kyr": (37, 45), "23 kyr": (18, 25)}


def run(request, **options):
    return analyze(request | {"options": {"targets": []} | options})


def keeping(request, chosen):
    """With those rows of each core that `chosen` picks from its ages."""
    masks = [chosen(core["age"]) for core in request["cores"]]
    cores = zip(request["cores"], masks, strict=True)
    return request | {"cores": [c | {k: c[k][m] for k in ("age", "value")} for c, m in cores]}


def thinned(request, rng):
    return keeping(request, lambda age: rng.permutation(age.size) >= round(0.03 * age.size))


def shortened(request):
    return keeping(request, lambda age: age <= age.max() - 0.05 * np.ptp(age))


def p_values(result):
    return sorted((each.period, each.p_value) for each in result.components + result.candidates)


def successor(cycle, before, after):
    """The nearest significant cycle whose peak overlaps this one's, if there is one."""
    cell = 1 / max(core.age_max - core.age_min for core in before.cores)
    distances = {abs(each.frequency - cycle.frequency): each for each in after.components}
    near = [d for d, each in distances.items() if d < cell + (each.width + cycle.width) / 2]
    return distances[min(near)] if near else None


def changes(before, after, low=0.0, high=np.inf):
    """For each clear cycle well inside these frequencies: its period, and its interval's ratio."""
    found = []
    for cycle in before.components:
        if cycle.p_value < CLEAR and 1.25 * low < cycle.frequency < high / 1.25:
            later = successor(cycle, before, after)
            ratio = np.ptp(later.period_ci) / np.ptp(cycle.period_ci) if later else np.nan
            found.append((cycle.period, ratio))
    return found


def perturbed(request, seed):
    """What each change does to one record."""
    plain = run(request)
    band = plain.provenance.options
    low, high = 1 / band.period_max, 1 / band.period_min
    found = {
        "3% of the rows dropped": changes(
            plain, run(thinned(request, np.random.default_rng(seed)))
        ),
        "the end moved by 5%": changes(plain, run(shortened(request)), low),
        "a narrower band": [],
    }
    # Two bands, each without about a third of the octaves.
    third = (high / low) ** (1 / 3)
    for ends in ((low, high / third), (low * third, high)):
        narrower = run(request, period_min=1 / ends[1], period_max=1 / ends[0])
        found["a narrower band"] += changes(plain, narrower, *ends)
    depends = any(p_values(run(request, alpha=alpha)) != p_values(plain) for alpha in (0.005, 0.2))
    return plain, depends, found


def print_steadiness(rows):
    moved = [name for name, (_, depends, _) in rows.items() if depends]
    print(f"Alpha changes the periods or p-values in {len(moved)} of {len(rows)} records.")
    print_header(
        "change", "cycles with p < 0.01", "lost", "intervals that change twofold", "lost in"
    )
    for change in next(iter(rows.values()))[2]:
        each = [(name, *pair) for name, row in rows.items() for pair in row[2][change]]
        ratios = np.array([ratio for *_, ratio in each])
        lost = [f"{name} ({period:.3g})" for name, period, ratio in each if np.isnan(ratio)]
        twofold = np.sum(np.abs(np.log2(ratios)) >= 1)
        shown = f"{twofold} ({twofold / ratios.size:.1%})"
        print_row(change, str(ratios.size), str(len(lost)), shown, ", ".join(lost))


def print_power(rows, requests):
    marine = [name for name in rows if name.startswith("marine")]
    periods = [[each.period for each in rows[name][0].components] for name in marine]
    counts = [
        sum(any(low < period < high for period in own) for own in periods)
        for low, high in ORBITAL.values()
    ]
    empty = [name for name, own in zip(marine, periods, strict=True) if not own]
    answered = sum(
        any(target.significant for target in run(requests[name], targets="orbital").targets)
        for name in empty
    )
    print_header("marine cores", *ORBITAL, "in all", "with no cycle", "of those, pass a target")
    print_row(*map(str, (len(marine), *counts, sum(counts), len(empty), answered)))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--processes", type=int, default=2)
    args, requests = parser.parse_known_args()[0], real_records(reference_folder())
    with ProcessPoolExecutor(args.processes) as pool:
        found = pool.map(partial(perturbed, seed=args.first_seed), requests.values())
        rows = dict(zip(requests, found, strict=True))
    print_steadiness(rows)
    print_power(rows, requests)


if __name__ == "__main__":
    main()
