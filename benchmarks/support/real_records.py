"""Every record of the reference folder, as plain ages and values."""

import re

import numpy as np

from benchmarks.support.reference import read_deuterium_cores, read_paper_cores
from glosa_core import InputError, read_file

NOT_RECORDS = ("MANIFEST", "not_a_table", "dates", "chronos", "chronology")


def real_records(folder, within="*"):
    """Requests by name: each file's first core, and two sets of three ice cores."""
    requests, seen = {}, set()
    for path in sorted(folder.glob(f"{within}/*")):
        name = str(path.relative_to(folder))
        if any(word in name for word in NOT_RECORDS):
            continue
        core = _first_core(path)
        # The folder holds several records in more than one format. All of marine/ is kept.
        key = core["value"].size, round(float(core["value"].std()), 6)
        if key not in seen or name.startswith("marine"):
            seen.add(key)
            requests[name] = {"cores": [core]}
    sets = {"paper's cores": read_paper_cores, "Antarctic": read_deuterium_cores}
    for name, read in sets.items() if within == "*" else ():
        cores = [c | {key: np.array(c[key]) for key in ("age", "value")} for c in read(folder)]
        requests[name] = {"time_unit": "kyr", "cores": cores}
    return requests


def _first_core(path, **choices):
    """Where the reader asks, the first choice is taken. Depths stand in for missing ages."""
    try:
        core = read_file(path, **choices).cores[0]
    except InputError as error:
        (question,) = error.problems
        offered = re.search(r"one of: (\d+) =", question.message)
        if not offered or question.field in choices:
            raise
        return _first_core(path, **choices, **{question.field: int(offered[1])})
    age, value = np.array([core.positions, core.value], dtype=float)
    is_given = np.isfinite(age + value)
    return {"age": age[is_given], "value": value[is_given], "age_unit": core.age_unit}
