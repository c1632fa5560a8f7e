"""Seeded requests of every kind that are well formed, but like nothing that was tried by hand.

`python -m tests.support.odd_requests FIRST LAST [KIND...]` runs a range of seeds, with no service.
"""

import signal
import sys
import time
import traceback

import numpy as np

from glosa_core import InputError
from glosa_core.schemas.base import parse_request
from tests.support.jobs import computed
from worker.kinds.registry import KINDS

# Whatever is estimated at more is refused, so the caps on real use can be tight.
MOST_COST_SECONDS = 3
MOST_SECONDS = 20


class Odd:
    def __init__(self, seed):
        self.rng = np.random.default_rng(seed)
        self.scale = self.pick(1, 1, 1, 1, 1e-6, 1e-2, 1e3, 1e7)

    def pick(self, *choices):
        return choices[self.rng.integers(len(choices))]

    def some(self, chance=0.2, **choices):
        """A few of the fields, each with one of its values."""
        return {n: self.pick(*each) for n, each in choices.items() if self.rng.random() < chance}

    def lengths(self, *factors):
        return [self.scale * factor for factor in factors]

    def positions(self):
        count = self.pick(12, 20, 40, 90, 90, 150)
        even, scattered = np.linspace(0, 400, count), self.rng.uniform(0, 400, count)
        stray = np.append(even[:-1], self.pick(4e3, 4e5, -1e9))
        clumps = self.rng.choice([0, 150, 400], count) + self.rng.uniform(0, 0.1, count)
        shapes = (
            even,
            scattered,
            stray,
            clumps,
            np.round(scattered, -1),
            np.geomspace(1e-4, 400, count),
        )
        shape = self.pick(even, scattered, scattered, *shapes)
        return self.scale * (
            self.pick(1, 1, 1, 1, 1e-5, -1) * shape + self.pick(0, 0, 0, 0, 500, 1e6)
        )

    def values(self, at):
        noise, wave = self.rng.standard_normal(at.size), np.cos(at / self.scale / 6.5)
        shapes = noise, wave, wave + noise / 3, noise.cumsum(), np.sign(wave), np.exp(5 * noise)
        shape = self.pick(*shapes, at / self.scale + 1e-9 * noise, 1.0 * (noise == noise.max()))
        return (self.pick(1, 1, 1, 1e-30, 1e30) * (shape + self.pick(0, 0, 1e9))).tolist()

    def age_errors(self):
        errors = {"age_sigma": self.pick(*self.lengths(0, 1e-9, 1, 30, 1e4))}
        return self.pick({}, {}, errors | self.some(0.5, age_correlation=self.lengths(0, 1, 1e9)))

    def cores(self):
        cores = []
        for _ in range(self.pick(1, 1, 2, 3)):
            age = self.positions()
            core = {"age": age.tolist(), "value": self.values(age), **self.age_errors()}
            cores.append(core | self.some(value_sigma=[0, 1e-12, 1, 1e12]))
        return cores + self.pick([], [], [], cores[:1])

    def band(self):
        periods = {
            "period_min": self.lengths(2, 20, 40.9),
            "period_max": self.lengths(41, 200, 1e5),
        }
        targets = [[], "orbital", "solar", self.lengths(41, 41.001), self.lengths(1e-3, 1e5)]
        return self.some(0.35, **periods) | self.some(targets=targets, alpha=[1e-12, 0.5])

    def options(self):
        return self.band() | self.some(
            0.15,
            method=["paper"],
            n_components=[1, 3, 8],
            max_components=[1, 50],
            noise=["white", "red"],
            detrend=["linear", "cubic", "smooth"],
            cycles=["steady"],
            age_min=self.lengths(-1e3, 100),
            reference_age=self.lengths(1e9),
        )

    def unit(self):
        return self.some(0.6, time_unit=["kyr", "kyr", "yr", "Myr"])

    def analysis(self):
        return {"cores": self.cores(), "options": self.options(), **self.unit()}

    def evolutive(self):
        return self.analysis() | {
            "window": self.pick(*self.lengths(30, 250, 399)),
            "step": 130 * self.scale,
        }

    def coherence(self):
        cores = [*self.cores(), *self.cores()[:1]]
        options = self.some(
            forcing=["etp", {"latitude": 90, "solar_longitude": 0}], segments=[3, 40]
        )
        return {"cores": cores, "options": self.band() | options, **self.unit()}

    def plan(self):
        pilot = self.pick(None, self.cores())
        sampling = {"span": 400 * self.scale, "spacing": self.pick(*self.lengths(5, 20, 50))}
        core = self.pick(sampling, sampling, {"age": self.positions().tolist()})
        core = {"like": "core 1"} | self.pick({}, core) if pilot else core | {"noise_sigma": 1}
        core |= self.age_errors() | self.some(
            count=[2], noise_sigma=[1e-20, 1e20], noise_timescale=self.lengths(1e-9, 8, 1e9)
        )
        period = self.pick(*self.lengths(41, 41, 1e-6, 1e6))
        cycle = {"period": period} | self.some(
            0.4, width=[1e-12 / period, 0.1 / period, 1 / period]
        )
        cycles = [cycle | {"amplitude": self.pick(0, 1, 1, 1e20)}]
        design = {"cores": [core], **self.some(shared_noise=[1])}
        request = {"pilot": pilot, "cycles": self.pick(None, [cycle], cycles) if pilot else cycles}
        return request | {"designs": [design], "runs": 2, "options": self.options(), **self.unit()}

    def bounds(self):
        periods = self.pick(
            *(self.lengths(*p) for p in ([41], [41, 41.01], [1e-3, 23], [1e5, 100]))
        )
        cores = [
            {
                "age": self.positions().tolist(),
                "amplitudes": [self.pick(1, 1, 1, 1, 0, 1e-5, 1e4) for _ in periods],
                "phases": [self.pick(0, 1, 1e6) for _ in periods],
                **self.age_errors(),
            }
            for _ in range(self.pick(1, 2))
        ]
        return {
            "periods": periods,
            "cores": cores,
            "noise_sigma": self.pick(1, 1, 1, 1e-5, 1e4),
            "draws": 5,
            **self.some(0.4, noise_timescale=self.lengths(1e-9, 8, 1e5)),
        }

    def chronology(self):
        cores = []
        for _ in range(self.pick(1, 1, 2)):
            at = self.positions()
            depth, (low, high) = at / self.scale, np.quantile(at / self.scale, [0.2, 0.8])
            dates = [{"depth": low, "age": 10}, {"depth": high, "age": self.pick(10.1, 200, 1e5)}]
            known = self.some(
                dates=[dates, dates[:1]], hiatuses=[[low], [low, high]], is_height=[True]
            )
            unit = self.pick("cm", "cm", "m")
            cores.append(
                {"depth": depth.tolist(), "depth_unit": unit, "value": self.values(at), **known}
            )
        rates = self.pick({"rate_min": 0.8, "rate_max": 1.3}, {"rate_min": 99, "rate_max": 100}, {})
        options = self.some(0.5, targets=[[41], [41, 41.001], [1e-3, 1e5]], epoch=[0, 4e6])
        return {"cores": cores, "options": rates | options | {"n_members": 2}}


def odd_request(kind_name, seed):
    return getattr(Odd(seed), kind_name)()


def _try(kind, seed):
    try:
        request = parse_request(kind.request, odd_request(kind.name, seed))
        if (cost := kind.check(request).cost) > MOST_COST_SECONDS:
            return "too costly"
    except InputError:
        return "refused"
    began = time.process_time()
    computed(kind, request).model_dump_json()
    return f"estimated at {cost:.2f} s, took {time.process_time() - began:.2f} s"


def _give_up(*_):
    raise TimeoutError


if __name__ == "__main__":
    signal.signal(signal.SIGPROF, _give_up)
    for seed in range(int(sys.argv[1]), int(sys.argv[2]) + 1):
        for name in sys.argv[3:] or KINDS:
            signal.setitimer(signal.ITIMER_PROF, MOST_SECONDS)
            try:
                outcome = _try(KINDS[name], seed)
            except Exception:
                outcome = f"FAILED\n{traceback.format_exc(limit=-4)}"
            print(name, seed, outcome, flush=True)
