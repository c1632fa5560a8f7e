"""The estimate that limits are checked against, beside the time that each job then takes.

GLOSA_REFERENCE_DATA=FOLDER python -m benchmarks.cost_estimate
"""

from threadpoolctl import threadpool_limits

import glosa_core
from benchmarks import outside_truths
from benchmarks.speed import paper_request
from benchmarks.support import workloads
from benchmarks.support.reference import reference_folder
from benchmarks.support.scenarios import Cycle, Noise
from benchmarks.support.stars import star
from benchmarks.support.tables import print_header, print_row
from benchmarks.support.timing import seconds
from glosa_core.simulation import simulate, simulate_sections
from worker.kinds.registry import KINDS

RUN = {
    "analysis": glosa_core.analyze,
    "bounds": glosa_core.compute_bounds,
    "evolutive": glosa_core.analyze_evolutive,
    "chronology": glosa_core.fit_chronology,
    "coherence": glosa_core.analyze_coherence,
}


def analyses():
    folder = reference_folder()
    records = ("epica", "lr04", "deuterium", "sunspots", "mauna_loa", "paper_cores", "precession")
    makers = [getattr(outside_truths, name) for name in records]
    large = workloads.stack, workloads.dense, workloads.ensemble, workloads.cenozoic
    return {
        **{make.__doc__: make(folder) for make in makers},
        **{make.__doc__.rstrip("."): make() for make in large},
        "The paper's cores": paper_request(),
        "The same, steady": paper_request(cycles="steady"),
        "The same, by the paper's method": paper_request(method="paper", n_components=4),
        "The standard simulation": simulate(snr_db=3).request,
        "The same, with age errors": simulate(variant="age_model").request,
        "30 cores of 300": workloads.simulated(30, 300),
        "A band of 3,000 cells": workloads.banded(3000),
        "One core of red noise": Noise("red", cores=1).request(0),
        "A wandering cycle": Cycle(54, quality=10).request(0),
        "Ten summers": workloads.seasonal(0, 1.0)[0],
        "A variable star": star(0, 0.05)[0],
    }


def bounds():
    known = simulate(variant="jitter").bounds_request
    drawn = [{k: v for k, v in c.items() if k != "age_offsets"} for c in known["cores"]]
    drawn = [core | {"age_sigma": 1.0, "age_correlation": 100.0} for core in drawn]
    return {
        "Three cores, age errors drawn": known | {"cores": drawn},
        "Thirty cores, likewise": known | {"cores": drawn * 10},
    }


def jobs():
    in_windows = {"options": {"period_min": 10, "period_max": 150}, "window": 400, "step": 100}
    return {
        "analysis": analyses(),
        "bounds": bounds(),
        "evolutive": {
            "EPICA Dome C δD": outside_truths.epica(reference_folder()) | in_windows,
            "A wandering cycle": Cycle(54, quality=10).request(0) | in_windows,
        },
        "coherence": {
            "Three cores": {"cores": simulate().request["cores"]},
            "Three, against the orbit": {
                "cores": simulate().request["cores"],
                "time_unit": "kyr",
                "options": {"forcing": "etp"},
            },
        },
        "chronology": {
            "One core of 1.2 Myr": simulate_sections().request,
            "One of 5 Myr": simulate_sections(duration=5000).request,
            "Three of 1.2 Myr": simulate_sections(cores=3).request,
        },
    }


def main():
    print_header("kind", "job", "seconds", "estimate", "estimate / seconds")
    glosa_core.analyze(simulate().request)
    with threadpool_limits(1):
        for kind, requests in jobs().items():
            for name, request in requests.items():
                parsed = KINDS[kind].request.model_validate(request)
                estimate, taken = KINDS[kind].check(parsed).cost, seconds(RUN[kind], parsed)
                print_row(kind, name, f"{taken:.2f}", f"{estimate:.2f}", f"{estimate / taken:.2f}")


if __name__ == "__main__":
    main()
