"""The disk under the store's files, where this process can see it."""

import shutil
from pathlib import Path

# New data stop while this much is free, besides what a compacted copy of the store would take.
# It is for finishing the jobs that were accepted, and for deleting.
MARGIN_BYTES = 64 * 2**20
# With less than this, results wait too.
FLOOR_BYTES = 2**20


def free_bytes(folder: Path | None) -> int | None:
    try:
        return shutil.disk_usage(folder).free if folder else None
    except OSError:
        return None
