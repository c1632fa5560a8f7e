"""Time and peak memory of reading files, each in a fresh process, beside pandas on the same cells.

GLOSA_REFERENCE_DATA=FOLDER python -m benchmarks.reading
"""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

RUNS = 3
ROWS = 100_000

MEASURE = """
import json, resource, sys, time
{imports}
path = sys.argv[1]
start = time.perf_counter()
shape = {reading}
seconds = time.perf_counter() - start
peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
print(json.dumps([seconds, peak / (1e6 if sys.platform == "darwin" else 1e6 / 1024), shape]))
"""
GLOSA = "import numpy; from glosa_core.readers import read_file"
PANDAS = "import pandas, zipfile"


def measure(imports: str, reading: str, path: Path) -> tuple[float, float, list[int]]:
    """The median run's seconds, peak megabytes and the shape of what it read."""
    command = [sys.executable, "-c", MEASURE.format(imports=imports, reading=reading), str(path)]
    runs = sorted(json.loads(subprocess.check_output(command)) for _ in range(RUNS))
    return tuple(runs[RUNS // 2])


def compare(label: str, path: Path, ours: str, peers: str) -> None:
    seconds, peak, shape = measure(GLOSA, ours, path)
    peer_seconds, peer_peak, _ = measure(PANDAS, peers, path)
    print(
        f"{label}, {shape}: {seconds:.2f} s ({seconds / peer_seconds:.1f} times pandas), "
        f"{peak:.0f} MB ({peak / peer_peak:.1f} times pandas)"
    )


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "long.csv")
        cells = np.cumsum(np.random.default_rng(0).random((ROWS, 3)), axis=0)
        np.savetxt(path, cells, "%.4f", ",", header="Depth (m),Age (ka),d18O", comments="")
        ours = "numpy.shape(read_file(path).cores[0].age)"
        compare("CSV", path, ours, "pandas.read_csv(path).shape")
    if not (reference := os.environ.get("GLOSA_REFERENCE_DATA")):
        print("ODP846 is skipped: GLOSA_REFERENCE_DATA is not set")
        return
    compare(
        "ODP846's age ensemble",
        Path(reference, "lipd/ODP846.Lawrence.2006.lpd"),
        "numpy.shape(read_file(path, value='temp prahl').cores[0].age_ensemble)",
        "pandas.read_csv(zipfile.ZipFile(path).open('bag/data/chron0model0ensemble0.csv')).shape",
    )


if __name__ == "__main__":
    main()
