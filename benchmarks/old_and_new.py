"""The estimator's benchmarks, for an earlier release and then for the working tree.

GLOSA_REFERENCE_DATA=FOLDER python -m benchmarks.old_and_new [--release COMMIT] [--runs N]
"""

import argparse
import os
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

ROOT = Path(__file__).parents[1]
SIMULATED = ("calibration", "wandering", "accuracy", "crowds")
OTHERS = ("steadiness", "outside_truths")


def run(module, arguments, *folders):
    """With packages taken from the first of these folders that has them."""
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(map(str, folders))}
    command = [sys.executable, "-P", "-m", f"benchmarks.{module}", *arguments]
    subprocess.run(command, env=environment, check=True)


def unpack(commit, folder, *paths):
    folder.mkdir()
    archive = subprocess.check_output(["git", "archive", commit, *paths], cwd=ROOT)
    subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
    return folder


def main():
    parts = [*OTHERS, *SIMULATED, "speed"]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--release", default="de5843f")
    parser.add_argument("--runs", default="200")
    parser.add_argument("--first-seed", default="0")
    parser.add_argument("--only", nargs="+", choices=parts, default=parts)
    args = parser.parse_args()
    with TemporaryDirectory() as scratch:
        core = unpack(args.release, Path(scratch, "core"), "glosa_core")
        # The benchmark of speed reaches into the estimator, so the release runs its own.
        whole = unpack(args.release, Path(scratch, "whole"))
        for part in args.only:
            arguments = ["--first-seed", args.first_seed] * (part != "outside_truths")
            arguments += ["--runs", args.runs] * (part in SIMULATED)
            old = core
            if part == "speed":
                arguments, old = ["--only", "peers", "large"], whole
            for name, first in ((args.release, old), ("the working tree", ROOT)):
                print(f"\n## {part}: {name}", flush=True)
                run(part, arguments, first, ROOT)


if __name__ == "__main__":
    main()
