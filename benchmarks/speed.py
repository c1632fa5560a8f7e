"""Time and memory of an analysis, beside peers in the same run, on one thread.

GLOSA_REFERENCE_DATA=FOLDER python -m benchmarks.speed [--only PART ...]
"""

import argparse
import multiprocessing
import os
import re
import subprocess
import sys
import time
import tracemalloc
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import nifty_ls
import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.support import workloads
from benchmarks.support.peers import multiband
from benchmarks.support.reference import read_paper_cores, reference_folder
from benchmarks.support.stars import star
from benchmarks.support.tables import print_header, print_row
from benchmarks.support.timing import in_turns
from benchmarks.support.whole_programs import whole_programs
from glosa_core import analyze
from glosa_core.estimator.convex.conic import solve_cvxpy
from glosa_core.simulation import simulate


def paper_request(**options):
    band = {"period_min": 10, "period_max": 250}
    cores = read_paper_cores(reference_folder())
    return {"time_unit": "kyr", "cores": cores, "options": band | options}


def peers():
    request, steady = paper_request(), paper_request(cycles="steady")
    cores = [
        {"age": np.array(core["age"]) / 1000, "value": np.array(core["value"])}
        for core in request["cores"]
    ]
    grid = {"fmin": 1 / 250, "fmax": 1 / 10, "Nf": 2000}
    calls = {
        "astropy multiband": multiband(cores, np.linspace(*grid.values())),
        "nifty-ls, a periodogram a core": lambda: [
            nifty_ls.lombscargle(core["age"], core["value"], nthreads=1, **grid) for core in cores
        ],
        "GLOSA, default": lambda: analyze(request),
        "GLOSA, steady cycles": lambda: analyze(steady),
    }
    times = in_turns(list(calls.values()), 20)
    print_header("the paper's three cores", "ms", "times astropy")
    for name, taken in zip(calls, times, strict=True):
        print_row(name, f"{1000 * taken:.1f}", f"{taken / times[0]:.2f}")


def convex():
    """The whole zoom both ways; and the fast zoom again, with Clarabel in place of ADMM alone."""
    print_header(
        "programs", "fast, ms", "cvxpy / fast", "objectives differ by", "with our working sets"
    )
    for name, request in {
        "the paper's cores, paper": paper_request(method="paper"),
        "the paper's cores, auto": paper_request(),
        "the standard simulation, auto": simulate(snr_db=3).request,
    }.items():
        programs = whole_programs(request)
        hybrids = [replace(p, zoom=replace(p.zoom, solve=solve_cvxpy)) for p in programs]
        fast, hybrid = in_turns(
            [lambda each=each: [p.solve_fast() for p in each] for each in (programs, hybrids)], 5
        )
        began = time.perf_counter()
        stated = [program.solve_as_stated() for program in programs]
        plain = time.perf_counter() - began
        ours = [program.objective(program.solve_fast()) for program in programs]
        apart = np.abs(np.divide(ours, stated) - 1).max()
        figures = f"{1000 * fast:.0f}", f"{plain / fast:.0f}", f"{apart:.0e}"
        print_row(name, *figures, f"{hybrid / fast:.0f}")


def allocated(request):
    tracemalloc.start()
    analyze(request)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def scaling():
    print_header("from", "to", "time ratio", "memory ratio")
    pairs = {
        tuple(f"{cores} cores of {samples:,}" for cores, samples in sizes): [
            workloads.simulated(*size) for size in sizes
        ]
        for sizes in (
            ((3, 300), (3, 3000)),
            ((3, 30_000), (3, 300_000)),
            ((3, 300), (30, 300)),
            ((6, 1000), (60, 1000)),
        )
    }
    for cells in (100, 1000):
        names = f"a band of {cells:,} cells", f"{10 * cells:,}"
        pairs[names] = [workloads.banded(cells), workloads.banded(10 * cells)]
    for names, (small, large) in pairs.items():
        before, after = in_turns([lambda r=request: analyze(r) for request in (small, large)], 3)
        print_row(*names, f"{after / before:.1f}", f"{allocated(large) / allocated(small):.1f}")


def run_alone(make):
    request = make()
    with threadpool_limits(1):
        began = time.perf_counter()
        periods = ", ".join(f"{cycle.period:.3g}" for cycle in analyze(request).components)
        taken = time.perf_counter() - began
        # getrusage would give the parent's peak, if that was higher.
        peak = int(re.search(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[1]) / 1024
        (peer,) = in_turns([multiband(request["cores"], np.linspace(1 / 500, 1 / 10, 2000))], 1)
    return periods, taken, peer, peak


def large():
    print_header("job", "periods found", "seconds", "times astropy", "peak MB")
    for make in (
        workloads.fifty,
        workloads.stack,
        workloads.dense,
        workloads.ensemble,
        workloads.cenozoic,
    ):
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as fresh:
            periods, taken, peer, peak = fresh.submit(run_alone, make).result()
        figures = f"{taken:.1f}", f"{taken / peer:.1f}", f"{peak:.0f}"
        print_row(make.__doc__.rstrip("."), periods, *figures)


def wide(runs=25):
    """astropy's grid has five points a resolution cell, as its own default does."""
    print_header("records", "GLOSA finds it", "astropy does", "GLOSA, s", "times astropy")
    makers = {
        f"ten summers, noise {noise}": partial(workloads.seasonal, noise=noise)
        for noise in (1.0, 1.5, 2.0)
    }
    for name, make in (makers | {"variable stars": partial(star, noise=0.05)}).items():
        hits, times = [], []
        for seed in range(runs):
            request, truth = make(seed)
            band, cell = request["options"], 1 / np.ptp(request["cores"][0]["age"])
            grid = np.arange(1 / band["period_max"], 1 / band["period_min"], cell / 5)
            peer, began = multiband(request["cores"], grid), time.perf_counter()
            cycles = analyze(request).components
            between = time.perf_counter()
            theirs = grid[peer().argmax()]
            times.append((between - began, time.perf_counter() - between))
            ours = max(cycles, key=lambda cycle: cycle.amplitude).frequency if cycles else 0
            hits.append(np.abs(np.array([ours, theirs]) - truth) < cell / 2)
        counts = (f"{count} of {runs}" for count in np.sum(hits, axis=0))
        taken, by_peer = np.mean(times, axis=0)
        print_row(name, *counts, f"{taken:.2f}", f"{taken / by_peer:.2f}")


def start():
    """Fresh processes, with their bytecode cached as it is after installing."""
    small = Path(__file__).parents[1] / "examples/files/marine.csv"
    commands = {
        "import numpy, scipy.linalg, pydantic": ["-c", "import numpy, scipy.linalg, pydantic"],
        "glosa analyze": ["-m", "service", "analyze", small, "--value", "d18O"],
    }
    with TemporaryDirectory() as cache:
        env = os.environ | {"PYTHONDONTWRITEBYTECODE": "", "PYTHONPYCACHEPREFIX": cache}
        run = partial(subprocess.run, env=env, check=True, capture_output=True)
        times = in_turns([partial(run, [sys.executable, *c]) for c in commands.values()], 9)
    print_header("command", "ms", "ratio")
    for name, taken in zip(commands, times, strict=True):
        print_row(name, f"{1000 * taken:.0f}", f"{taken / times[0]:.2f}")


def main():
    parts = {part.__name__: part for part in (peers, convex, scaling, large, wide, start)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=parts, default=list(parts))
    with threadpool_limits(1):
        for name in parser.parse_args().only:
            parts[name]()


if __name__ == "__main__":
    main()
