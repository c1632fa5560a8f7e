"""Benthic δ¹⁸O records with published ages, and the LR04 stack."""

import csv
import re

import numpy as np

from benchmarks.support.reference import reference_folder

# A published scale that is less like the stack than this is a doubtful answer.
_LEAST_LIKENESS = 0.7


def _columns(name):
    return np.loadtxt(reference_folder() / "marine" / f"{name}.csv", delimiter=",", skiprows=1).T


def lr04():
    age, value, error = _columns("LR04_stack")
    return {"name": "LR04", "age": age, "age_unit": "ka", "value": value, "value_sigma": error}


def marine_records(half):
    """Each name, core and hidden ages. The sites go to half 0 and half 1 in turn, by name."""
    manifest = (reference_folder() / "marine" / "MANIFEST.tsv").read_text().splitlines()
    rows = list(csv.DictReader(manifest, delimiter="\t"))
    site_of = {row["name"]: re.sub(r"(_.*|b)$", "", row["name"]) for row in rows}
    sites = sorted(set(site_of.values()))[half::2]
    for row in sorted(rows, key=lambda row: row["name"]):
        if site_of[row["name"]] in sites and float(row["r_with_LR04"]) >= _LEAST_LIKENESS:
            depth, age, value = _columns(row["name"])
            order = np.argsort(depth, kind="stable")
            core = {"depth": depth[order], "depth_unit": "m", "value": value[order]}
            yield row["name"], core, age[order]
