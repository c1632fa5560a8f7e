"""Aligning to a reference: marine records, simulated cores, noise, and speed."""

import numpy as np
from scipy.ndimage import gaussian_filter1d

from benchmarks.support.marine import lr04, marine_records
from benchmarks.support.monte_carlo import command_line
from benchmarks.support.sections import known_record
from benchmarks.support.tables import percent, print_header, print_row
from benchmarks.support.timing import seconds
from glosa_core import analyze, fit_chronology
from glosa_core.estimator.preparation.age_errors import ou_paths

# Seeds below this were looked at while the defaults were chosen.
FIRST_SEED = 1000
KINDS = ("smooth rate", "rough rate", "unstated hiatus", "rate changes threefold", "starts deep")


def _errors(core, age):
    """The median error, and the share of the ages that are in the band."""
    inside = (core.age_low <= age) & (age <= core.age_high)
    return np.median(np.abs(core.age - age)), inside.mean()


def _marine(half):
    print_header("record", "median error (kyr)", "ages in the band", "its width (kyr)", "p")
    scores = []
    for name, core, age in marine_records(half):
        result = fit_chronology([core], reference=lr04())
        dated = result.cores[0]
        scores.append(_errors(dated, age))
        width = np.median(np.subtract(dated.age_high, dated.age_low))
        cells = f"{scores[-1][0]:.1f}", f"{scores[-1][1]:.0%}", f"{width:.0f}"
        print_row(name, *cells, f"{result.p_value:.1g}")
    errors, inside = np.array(scores).T
    print(
        f"\nOf {errors.size}: {np.sum(errors <= 5)} within 5 kyr, {np.sum(errors > 15)} over 15 "
        f"kyr off, and {np.sum((errors > 15) & (inside < 0.5))} of those with a band that misses. "
        f"The median error is {np.median(errors):.1f} kyr, and {inside.mean():.0%} are in the band."
    )


def seen(repeat):
    """The half of the sites on which the defaults were chosen."""
    _marine(0)


def unseen(repeat):
    _marine(1)


def ceara_rise(repeat):
    records = [known_record(name) for name in ("odp925", "odp927", "odp929")]
    cores = [{"depth": each[2], "depth_unit": "m", "value": each[4]} for each in records]
    result = fit_chronology(cores, reference=lr04())
    print_header("core", "median error (kyr)", "ages in the band")
    for dated, (name, _, _, age, _) in zip(result.cores, records, strict=True):
        error, inside = _errors(dated, age)
        print_row(name, f"{error:.1f}", f"{inside:.0%}")


def simulated_core(kind, seed, duration=None, samples=None):
    """LR04 at a varying rate, with a scale and an offset, in red and white noise; and its ages."""
    rng, stack = np.random.default_rng([seed, KINDS.index(kind)]), lr04()
    duration = duration or rng.uniform(300, 900)
    start = rng.uniform(500, 2000) if kind == "starts deep" else rng.uniform(0, 5)
    time = start + np.arange(0, duration, 0.5)
    wander = gaussian_filter1d(rng.standard_normal(time.size), 16 if kind == "rough rate" else 120)
    rate = rng.uniform(2, 8) * np.exp(0.3 * wander / wander.std())
    middle = start + duration * rng.uniform(0.3, 0.7)
    if kind == "rate changes threefold":
        rate[time > middle] *= rng.choice([1 / 3, 3])
    if kind == "unstated hiatus":
        rate[(time > middle) & (time < middle + rng.uniform(20, 80))] *= 1e-6
    reached = np.cumsum(rate) / 200
    depth = np.linspace(reached[0], reached[-1], samples or round(duration / rng.uniform(1.5, 3.5)))
    age = np.interp(depth, reached, time)
    noise = 0.12 * (ou_paths(age, 10.0, 1, rng)[0] + rng.standard_normal(age.size))
    value = rng.uniform(0.8, 1.2) * np.interp(age, stack["age"], stack["value"]) + noise - 0.6
    return {"depth": depth, "depth_unit": "m", "value": value}, age


def one_core(kind, seed):
    core, age = simulated_core(kind, FIRST_SEED + seed)
    error, inside = _errors(fit_chronology([core], reference=lr04()).cores[0], age)
    return {"error": error, "inside": inside}


def simulated(repeat):
    print_header("core", "runs", "median error (kyr)", "ages in the band", "over 15 kyr off")
    seeds = repeat.keywords["seeds"]
    for kind in KINDS:
        runs = repeat(one_core, kind, seeds=seeds[: max(2, len(seeds) // len(KINDS))])
        cells = f"{np.median(runs['error']):.1f}", percent(runs["inside"])
        print_row(kind, runs["error"].size, *cells, np.sum(runs["error"] > 15))


def only_noise(_, seed):
    """In turn: white, red, very red, smoothed, and a random walk."""
    rng = np.random.default_rng(FIRST_SEED + seed)
    depth = 0.05 * np.arange(rng.integers(60, 400))
    value = ou_paths(depth, (0, 0.2, 1.0, 0.1, 100.0)[seed % 5], 1, rng)[0]
    value = gaussian_filter1d(value, 2) if seed % 5 == 3 else value
    core = {"depth": depth, "depth_unit": "m", "value": value}
    return {"found": fit_chronology([core], reference=lr04()).significant}


def noise(repeat):
    found = repeat(only_noise, None)["found"]
    print_header("runs", "noise that matches", "of each kind")
    print_row(found.size, percent(found), ", ".join(str(found[n::5].sum()) for n in range(5)))


def speed(repeat):
    print_header("cores", "samples in each", "alignment (s)", "analysis (s)", "ratio")
    for count, samples in ((1, 1000), (1, 2000), (1, 4000), (2, 1000), (4, 1000), (8, 1000)):
        made = [simulated_core(KINDS[0], seed, 1.25 * samples, samples) for seed in range(count)]
        dated = [(age, core["value"]) for core, age in made]
        ordinary = min(seconds(analyze, dated, time_unit="kyr") for _ in range(2))
        taken = seconds(fit_chronology, [core for core, _ in made], reference=lr04())
        cells = f"{taken:.1f}", f"{ordinary:.2f}", f"{taken / ordinary:.0f}"
        print_row(count, f"{samples:,}", *cells)


def main():
    parts = {part.__name__: part for part in (seen, unseen, ceara_rise, simulated, noise, speed)}
    chosen, repeat = command_line(__doc__, runs=200, parts=list(parts))
    for name in chosen:
        parts[name](repeat)


if __name__ == "__main__":
    main()
