"""What a portal would write. `check_client` runs it beside the generated package `portal`."""

import math
import random
import sys

from portal import Client, models
from portal.api.jobs import (
    get_request,
    submit_analysis,
    submit_bounds,
    submit_chronology,
    submit_coherence,
    submit_evolutive,
    submit_plan,
)
from portal.api.results import get_result, get_summary

random.seed(1)
AGE = sorted(random.uniform(0, 400) for _ in range(150))
VALUE = [math.cos(2 * math.pi * age / 41) + random.gauss(0, 0.3) for age in AGE]
CORES = [models.Core(age=AGE, value=VALUE, age_unit="kyr")]
SIGNAL = [models.BoundsCore(age=AGE, amplitudes=[1], phases=[0])]
SECTIONS = [models.ChronologyCore(depth=AGE, value=VALUE, depth_unit="cm")]
TUNING = models.ChronologyOptions(targets=[41], rate_min=0.5, rate_max=2)
JOBS = (
    (
        submit_chronology,
        models.ChronologySubmission(cores=SECTIONS, options=TUNING),
        models.ChronologyResult,
    ),
    (
        submit_coherence,
        models.CoherenceSubmission(
            cores=CORES, options=models.CoherenceOptions(forcing=models.Insolation(65, 90))
        ),
        models.CoherenceResult,
    ),
    (submit_plan, models.PlanSubmission(pilot=CORES, runs=2), models.PlanResult),
    (submit_analysis, models.AnalysisSubmission(cores=CORES), models.AnalysisResult),
    (
        submit_evolutive,
        models.EvolutiveSubmission(cores=CORES, window=200, step=190),
        models.EvolutiveResult,
    ),
    (
        submit_bounds,
        models.BoundsSubmission(periods=[41], cores=SIGNAL, noise_sigma=0.3),
        models.BoundsResult,
    ),
)

with Client(sys.argv[1], raise_on_unexpected_status=True, httpx_args={"trust_env": False}) as http:
    for route, body, result_type in JOBS:
        job = route.sync(client=http, body=body, wait=120)
        assert job.status == "succeeded", job
        assert models.EndedJob.from_dict(job.to_dict()).id == job.id
        result = get_result.sync(job.id, client=http)
        assert type(result) is result_type
        request = get_request.sync(job.id, client=http).to_dict()
        sent = (request.get("cores") or request["pilot"])[0]
        assert (sent.get("age") or sent["depth"]) == AGE
        if result_type is models.AnalysisResult:
            assert round(result.components[0].period) == 41
            print(get_summary.sync(job.id, client=http).headline)
        print(f"{job.kind}: {type(result).__name__}")
