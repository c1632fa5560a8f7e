"""Cycles that wander, awkward noise, and aliases."""

import numpy as np

from benchmarks.support.monte_carlo import command_line, print_false_alarms
from benchmarks.support.peers import multiband
from benchmarks.support.scenarios import Cycle, Noise
from benchmarks.support.stars import PERIODS, star
from benchmarks.support.tables import percent, print_header, print_row
from glosa_core import analyze

CYCLES = {
    "age errors of 4 kyr": Cycle(28.5, age_sigma=4),
    "age errors of 4 kyr, stated": Cycle(28.5, age_sigma=4, is_stated=True),
    "age errors of 6 kyr": Cycle(28.5, age_sigma=6),
    "age errors of 6 kyr, stated": Cycle(28.5, age_sigma=6, is_stated=True),
    "Q = 10": Cycle(54, quality=10),
    "Q = 5": Cycle(54, quality=5),
}
HARDER = {
    "age errors of 8 kyr": Cycle(28.5, age_sigma=8),
    "age errors of 8 kyr, stated": Cycle(28.5, age_sigma=8, is_stated=True),
    "Q = 10, and age errors of 6 kyr, stated": Cycle(54, quality=10, age_sigma=6, is_stated=True),
    "Q = 5, with a Lorentzian peak": Cycle(54, quality=5, is_lorentzian=True),
    "Q = 5, five times as strong": Cycle(54, quality=5, rms=3),
}
AWKWARD = {
    "power law, slope 1": Noise("power law, slope 1", cores=1),
    "power law, slope 2.5": Noise("power law, slope 2.5", cores=1, even=True),
    "a corner to slope 4, in three cores": Noise("bend to slope 4 at 30 kyr"),
    "a bend to slope 8": Noise("bend to slope 8 at 15 kyr", cores=1),
    "skewed": Noise("skewed", cores=1),
    "ten times stronger at one end": Noise("ten times stronger at one end", cores=1),
    "7-point running mean, in three cores": Noise("7-point running mean", even=True),
    "21-point running mean": Noise("21-point running mean", cores=1),
    "interpolated from even steps": Noise("interpolated from even steps", cores=1, even=True),
    "interpolated from uneven steps": Noise("interpolated from uneven steps", cores=1, even=True),
}
# A reported cycle answers for the true one if it is within this share of its frequency.
NEAR = 0.25


def follow(cycle, seed):
    reported = analyze(cycle.request(seed), targets=[]).components
    near = [each for each in reported if abs(each.frequency * cycle.period - 1) < NEAR]
    best = min(near, key=lambda each: each.p_value, default=None)
    return {
        "count": len(near),
        "others": len(reported) - len(near),
        "covered": bool(best and best.period_ci[0] <= cycle.period <= best.period_ci[1]),
        "width": best.width * cycle.period if best else np.nan,
    }


def pick(noise, seed):
    """Whether the strongest cycle is the true one, by GLOSA and by astropy."""
    request, frequency = star(seed, noise)
    cell = 1 / np.ptp(request["cores"][0]["age"])
    strongest = max(analyze(request).components, key=lambda each: each.amplitude, default=None)
    grid = np.arange(1 / PERIODS[1], 1 / PERIODS[0], cell / 8)
    peak = grid[multiband(request["cores"], grid)().argmax()]
    return {
        "glosa": bool(strongest and abs(strongest.frequency - frequency) < cell),
        "astropy": abs(peak - frequency) < cell,
    }


def cycles(repeat, rows=CYCLES):
    print_header("cycle", "found", "exactly once", "interval covers", "median Q", "another cycle")
    for name, cycle in rows.items():
        runs = repeat(follow, cycle)
        found = runs["count"] > 0
        shares = found, runs["count"] == 1, runs["covered"][found]
        quality = 1 / max(np.nanmedian(runs["width"]), 1e-3)
        print_row(name, *map(percent, shares), f"{quality:.0f}", percent(runs["others"] > 0))


def harder(repeat):
    cycles(repeat, HARDER)


def false_alarms(repeat):
    print_false_alarms(repeat, AWKWARD)


def aliases(repeat):
    print_header("stars", "GLOSA", "astropy multiband")
    runs = repeat(pick, 0.05)
    print_row("the true period is the strongest", percent(runs["glosa"]), percent(runs["astropy"]))


def main():
    parts = {p.__name__: p for p in (cycles, harder, false_alarms, aliases)}
    chosen, repeat = command_line(__doc__, runs=500, parts=list(parts))
    for name in chosen:
        parts[name](repeat)


if __name__ == "__main__":
    main()
