"""The example bodies in the OpenAPI schema. A test sends each one."""

import math
from typing import Any


def _core(name: str, spacing: float, phase: float) -> dict[str, Any]:
    ages = [round(spacing * (row + 0.4 * math.sin(row**2)), 1) for row in range(48)]
    values = [
        round(math.cos(2 * math.pi * age / 41 + phase) + 0.3 * math.sin(7 * age**2), 2)
        for age in ages
    ]
    return {"name": name, "age": ages, "value": values, "age_unit": "kyr BP"}


CORE = _core("north", 6.0, 0.0)
ANALYSIS = {
    "cores": [CORE, _core("south", 7.0, 0.6)],
    "options": {"period_min": 20, "period_max": 120},
}
BOUNDS = {
    "periods": [100, 41],
    "noise_sigma": 0.3,
    "cores": [{"age": CORE["age"], "amplitudes": [1, 0.8], "phases": [0.1, 0.4], "age_sigma": 1}],
}
EVOLUTIVE = ANALYSIS | {"window": 200, "step": 50}
CHRONOLOGY = {
    "cores": [
        {
            "name": "north",
            "depth": [round(0.03 * age, 3) for age in CORE["age"]],
            "depth_unit": "m",
            "value": CORE["value"],
            "dates": [{"depth": 0, "age": 22, "age_sigma": 2}],
        }
    ],
    "options": {"targets": [41], "rate_min": 2, "rate_max": 5, "n_members": 10},
}
COHERENCE = {"cores": ANALYSIS["cores"], "options": {"targets": [41]}}
PLAN = {
    "time_unit": "kyr",
    "cycles": [{"period": 41, "amplitude": 1}],
    "designs": [{"name": "one core", "cores": [{"span": 300, "spacing": 6, "noise_sigma": 1}]}],
    "runs": 2,
}
BY_KIND = {
    "analysis": ANALYSIS,
    "bounds": BOUNDS,
    "evolutive": EVOLUTIVE,
    "chronology": CHRONOLOGY,
    "coherence": COHERENCE,
    "plan": PLAN,
}
BATCH = {"jobs": [{"kind": kind, "request": request} for kind, request in BY_KIND.items()]}
SCHEDULE = {"cron": "0 3 * * *", "timezone": "UTC", "request": ANALYSIS}
SCHEDULE_CHANGE = {"cron": "@weekly"}
