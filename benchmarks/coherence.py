"""Coherence and lag: false alarms, coverage and bias in simulation; real records; and speed."""

import argparse
import os
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.support.related import PERIODS, Related
from benchmarks.support.tables import percent, print_header, print_row
from benchmarks.support.timing import in_turns
from glosa_core import analyze, analyze_coherence, read_file

PAIRS = {
    "500 and 300 random ages in 800 kyr": Related(),
    "with age errors of 2 kyr": Related(age_sigma=2),
    "a coherence of 0.36": Related(share=0.6),
    "a coherence of 0.9": Related(share=0.95),
    "400 kyr": Related(span=400, samples=(300, 150)),
    "300 and 200 random ages": Related(samples=(300, 200)),
    "thinning in opposite directions": Related(sampling="thinning"),
    "a late start and a hole": Related(sampling="hole"),
    "a spectrum of slope 4": Related(is_steep=True),
    "both thrice as variable in one half": Related(is_uneven=True),
    "against ETP": Related(forcing="etp", share=0.6, samples=(300,)),
    "against ETP, age errors of 2 kyr": Related(
        forcing="etp", share=0.6, samples=(300,), age_sigma=2
    ),
}
SIX = Related(samples=(500, 300, 250, 400, 200, 350, 300))
GROUPS = {
    "six cores and a reference": SIX,
    "with age errors of 2 kyr": replace(SIX, age_sigma=2),
    "true lags that differ by 2 kyr": replace(SIX, lag_spread=2),
    "against ETP, 70% of the noise shared": replace(SIX, forcing="etp", share=0.6, weather=0.7),
}


def results(case, seeds, **options):
    options |= {"targets": PERIODS, "forcing": case.forcing}
    return [analyze_coherence(case.cores(seed), **options) for seed in seeds]


def each_band(bands, measure, shown=percent):
    return " / ".join(shown([measure(b) for b in column]) for column in zip(*bands, strict=True))


def mean(values):
    known = [value for value in values if value is not None]
    return f"{np.mean(known):.2f}"


def covers(lag, band):
    """A lag is known only up to whole periods."""
    low, high = band.lag_ci
    return any(low <= lag + turn * band.period <= high for turn in (-1, 0, 1))


def print_pairs(seeds):
    print(f"\nIn the bands of {' / '.join(map(str, PERIODS))} kyr")
    passing = ("unrelated: significant", "at any period", "a range")
    print_header("pair", *passing, "lag covered", "true coherence", "found", "age-corrected")
    for name, case in PAIRS.items():
        null = [each.pairs[0] for each in results(replace(case, share=0), seeds)]
        bands = [each.pairs[0].bands for each in results(case, seeds)]
        over = [
            np.greater(p.coherence, p.threshold)[np.not_equal(p.lag, None)].mean() for p in null
        ]
        print_row(
            name,
            each_band([pair.bands for pair in null], lambda band: band.significant),
            percent(over),
            percent([bool(pair.ranges) for pair in null]),
            each_band(bands, partial(covers, case.lag)),
            "" if case.forcing else f"{case.share**2:.2f}",
            each_band(bands, lambda band: band.coherence, mean),
            each_band(bands, lambda band: band.age_corrected_coherence, mean)
            * bool(case.age_sigma),
        )


def print_groups(seeds):
    narrow = {"period_min": 40, "period_max": 42}  # only the bands are looked at
    print_header("pooled", "unrelated: significant", "lag covered", "excess spread (kyr)")
    for name, case in GROUPS.items():
        null = [each.pooled for each in results(replace(case, share=0), seeds, **narrow)]
        bands = [each.pooled for each in results(case, seeds, **narrow)]
        print_row(
            name,
            each_band(null, lambda band: band.significant),
            each_band(bands, partial(covers, case.lag)),
            each_band(bands, lambda band: band.excess_spread, mean),
        )


def print_real(seeds):
    folder = Path(os.environ["GLOSA_REFERENCE_DATA"]) / "noaa_template"
    june = {"latitude": 65, "solar_longitude": 90}
    print_header("record", "against", "period", "coherence", "lag (kyr)", "95% interval")
    for file, options in {
        "cheng2016composite.txt": {"forcing": june, "targets": [23]},
        "lisiecki2005-d18o-stack-noaa.txt": {
            "forcing": "obliquity",
            "targets": [41],
            "age_max": 1500,
        },
    }.items():
        record = read_file(folder / file, name="δ18O")
        result = analyze_coherence([record], time_unit="kyr", invert=["δ18O"], **options)
        band = result.pairs[0].bands[0]
        interval = "{:.1f} to {:.1f}".format(*band.lag_ci)
        print_row(
            file,
            result.reference,
            band.period,
            f"{band.coherence:.2f}",
            f"{band.lag:.1f}",
            interval,
        )


def print_speed(seeds):
    print_header("pair", "coherence (s)", "over an analysis")
    for name, case in {
        "500 and 300 samples": Related(),
        "with age errors": Related(age_sigma=2),
        "5,000 and 3,000 samples": Related(span=4000, samples=(5000, 3000)),
    }.items():
        cores = case.cores(0)
        ours, theirs = in_turns([partial(f, cores) for f in (analyze_coherence, analyze)], 3)
        print_row(name, f"{ours:.3f}", f"{ours / theirs:.2f}")
    print_header("cores beside the reference", "seconds for each")
    counts = (1, 4, 16, 64)
    calls = [partial(analyze_coherence, Related(samples=(300,) * (n + 1)).cores(0)) for n in counts]
    for count, taken in zip(counts, in_turns(calls, 2), strict=True):
        print_row(count, f"{taken / count:.3f}")


TABLES = {"pairs": print_pairs, "groups": print_groups, "real": print_real, "speed": print_speed}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tables", nargs="*", help=f"any of {', '.join(TABLES)}; by default all")
    parser.add_argument("--runs", type=int, default=200)
    parser.add_argument("--first-seed", type=int, default=10_000)
    given = parser.parse_args()
    for table in given.tables or TABLES:
        TABLES[table](range(given.first_seed, given.first_seed + given.runs))
