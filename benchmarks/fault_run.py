"""Put jobs through two APIs and two workers while killing and freezing every part.

Now and then the store's disk is filled, which takes a system that lets a user mount a tmpfs.
Halfway, the store is replaced by a backup that was taken under load.

python -m benchmarks.fault_run --store redis
python -m benchmarks.fault_run --store embedded
"""

import argparse
import itertools
import json
import os
import random
import sys
import tempfile
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import suppress
from datetime import datetime
from pathlib import Path

import httpx
from prometheus_client.parser import text_string_to_metric_families

from benchmarks.support.fault_targets import Cluster
from service.api.contract import examples
from tests.support.disks import PRIVATE, can_mount
from tests.support.jobs import computed, core
from tests.support.services import eventually
from worker.kinds.registry import KINDS

DISTINCT_REQUESTS = 5 * len(KINDS)
STORED = core([150], seed=99, samples=40, name="stored")
LONGEST_RESTART_SECONDS = 30
# The faults wait for the workers, or on a slow machine they would end long before the jobs.
LONGEST_QUEUE = 100
FAULTS = list(itertools.product(["kill", "freeze"], ["pool child", "worker", "api", "store"]))
FULL_DISK = ("fill", "disk")


def call(cluster, method, path, **options):
    """As a careful client would: try either API until one answers with anything but a 503."""

    def attempt():
        with suppress(httpx.TransportError):
            answer = random.choice(cluster.apis).http.request(method, path, timeout=4, **options)
            return None if answer.status_code == 503 else answer.raise_for_status()
        return None

    return eventually(attempt)


def job_of(number):
    """A route, a small request and its fault-free result. The kinds take turns."""
    kind = list(KINDS.values())[number % len(KINDS)]
    cores = [core([150], seed=number, samples=40), STORED]
    method = "paper" if number % 5 else "auto"
    steady = {"period_min": 100, "period_max": 200, "cycles": "steady", "method": method}
    dated = examples.CHRONOLOGY
    narrow = {"rate_min": 2.8, "rate_max": 3.3, "n_members": 2, "seed": number}
    request = {
        "analysis": {"cores": cores, "options": steady},
        "bounds": examples.BOUNDS | {"noise_sigma": 0.3 + number / 100, "draws": 2},
        "evolutive": {"cores": cores, "options": steady, "window": 450, "step": 90},
        "plan": examples.PLAN | {"options": {"method": method, "cycles": "steady", "targets": []}},
        "chronology": dated | {"options": dated["options"] | narrow},
    }.get(kind.name, examples.BY_KIND[kind.name])
    expected = json.loads(computed(kind, request).model_dump_json())
    if STORED in request.get("cores", ()):
        request = request | {"cores": [cores[0], {"ref": STORED["name"]}]}
    return kind.route, request, expected


def names_the_disk(cluster):
    """Whether an API says that the disk is full. One that is frozen or starting cannot."""
    for api in cluster.apis:
        with suppress(httpx.TransportError):
            if "disk is full" in api.http.get("/readyz", timeout=8).text:
                return True
    return False


def submit(cluster, number, route, request):
    headers = {"Idempotency-Key": f"job-{number}"}
    return call(cluster, "POST", f"/v1/{route}", json=request, headers=headers).json()["id"]


def metrics(cluster):
    families = text_string_to_metric_families(call(cluster, "GET", "/metrics").text)
    samples = (sample for family in families for sample in family.samples)
    return Counter({(s.name, s.labels.get("status")): int(s.value) for s in samples})


def count_jobs(cluster, *statuses):
    figures = eventually(lambda: (m := metrics(cluster))["glosa_store_up", None] and m)
    return sum(figures["glosa_jobs", status] for status in statuses)


def restart_delays(cluster):
    """From each kill of a worker to the next start of each task that it was running."""
    events = [
        (
            (entry["job_id"], entry.get("part", -1)),
            datetime.fromisoformat(entry["time"]).timestamp(),
            entry["pid"],
            entry["message"] == "job started",
        )
        for program in cluster.programs
        for entry in program.log_entries()
        if entry["message"] in ("job started", "job split")
    ]
    return [
        again - killed_at
        for (task, _, pid, began), (next_task, again, _, began_again) in itertools.pairwise(
            sorted(events)
        )
        for killed_at, pool in cluster.worker_kills
        if task == next_task and began and began_again and pid in pool and again > killed_at
    ]


def run(folder, store, jobs, faults, lease_seconds, seed, own_disk):
    dice = random.Random(seed)
    routes, requests, expected = zip(*map(job_of, range(min(jobs, DISTINCT_REQUESTS))), strict=True)
    plan = list(itertools.islice(itertools.cycle(FAULTS + [FULL_DISK] * own_disk), faults))
    dice.shuffle(plan)
    with (
        Cluster(folder, store, dice, own_disk, lease_seconds=lease_seconds) as cluster,
        ThreadPoolExecutor(4) as clients,
    ):

        def send(numbers):
            chosen = ((n, routes[n % len(routes)], requests[n % len(requests)]) for n in numbers)
            return [clients.submit(submit, cluster, *each) for each in chosen]

        call(cluster, "PUT", f"/v1/cores/{STORED['name']}", json=STORED)
        submissions, disks_named = [], 0
        for step, (how, part) in enumerate(plan, 1):
            # Jobs arrive all through the run, so that each fault meets submissions and work.
            eventually(lambda: count_jobs(cluster, "queued") < LONGEST_QUEUE, 10 * LONGEST_QUEUE)
            wave = range(len(submissions), jobs * step // faults)
            if step == faults // 2 + 1:
                cluster.recover()
                wait(submissions)
                backup = clients.submit(cluster.back_up)
                # Jobs that the backup misses go with the old store, so this wave is sent again.
                meanwhile = []
                for number in wave:
                    meanwhile += send([number])
                    wait([backup], timeout=0.2)
                wait(meanwhile)
                restored = cluster.replace_store(backup.result())
            submissions.extend(send(wave))
            eventually(lambda: submissions[-1].done() or count_jobs(cluster, "running"))
            time.sleep(dice.uniform(0, 0.3))
            freeze = dice.choice([0.2, 0.5, 1.3]) * lease_seconds
            if (how, part) == FULL_DISK:
                disks_named += cluster.fill_disk(freeze, lambda: names_the_disk(cluster))
            else:
                cluster.hurt(part, freeze if how == "freeze" else None)
            time.sleep(0.2 * lease_seconds)
        cluster.recover()
        ids = [submission.result() for submission in submissions]
        with suppress(AssertionError):  # whatever is left is counted as stuck
            eventually(lambda: not count_jobs(cluster, "queued", "running"), 60 + jobs)

        ended = [call(cluster, "GET", f"/v1/jobs/{id_}").json() for id_ in ids]
        right = sum(
            call(cluster, "GET", job["links"]["result"]).json() == expected[n % len(expected)]
            for n, job in enumerate(ended)
            if job["status"] == "succeeded"
        )
        figures, delays = metrics(cluster), restart_delays(cluster)
    return {
        "faults": dict(Counter(f"{how} {part}" for how, part in sorted(plan))),
        "full disks that /readyz named": disks_named,
        "restored halfway": restored,
        "accepted": len(set(ids)),
        "stored": sum(n for (name, _), n in figures.items() if name == "glosa_jobs"),
        "outcomes": sum(n for (name, _), n in figures.items() if name == "glosa_jobs_ended_total"),
        "equal to the fault-free result": right,
        "kinds": dict(Counter(job["kind"] for job in ended)),
        "statuses": dict(Counter(job["status"] for job in ended)),
        "attempts": dict(Counter(sorted(job["attempts"] for job in ended))),
        "jobs on killed workers": len(delays),
        "longest restart, seconds": round(max(delays, default=0), 1),
    }


def kept_every_promise(report, jobs):
    counts = ["accepted", "stored", "outcomes", "equal to the fault-free result"]
    return all(report[name] == jobs for name in counts)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--store", choices=["redis", "embedded"], required=True)
    parser.add_argument("--jobs", type=int, default=10_000)
    parser.add_argument("--faults", type=int, default=500)
    parser.add_argument("--lease-seconds", type=float, default=10)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--own-disk", action="store_true", help=argparse.SUPPRESS)
    options = parser.parse_args()
    if not options.own_disk and can_mount(tempfile.gettempdir()):
        os.execvp(PRIVATE[0], [*PRIVATE, sys.executable, *sys.orig_argv[1:], "--own-disk"])
    folder = Path(tempfile.mkdtemp(prefix="glosa-faults-"))
    print(f"logs: {folder}", file=sys.stderr)
    report = run(folder, **vars(options))
    print(json.dumps(report, indent=2))
    prompt = report["longest restart, seconds"] <= LONGEST_RESTART_SECONDS
    sys.exit(0 if kept_every_promise(report, options.jobs) and prompt else "FAILED")


if __name__ == "__main__":
    main()
