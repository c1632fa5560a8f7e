"""Find the cores that were sent twice, in whatever unit, order, scale or age model.

Only the values are compared, in order of age. Two age scales of one core often leave out different
rows, so short runs of one core are looked for in the other.
"""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from glosa_core.common.arrays import Floats, Indices
from glosa_core.estimator.preparation.cores import PreparedCore
from glosa_core.schemas.base import Notice

# The samples in a run, the runs that are looked for, and the share of them that makes a copy.
_RUN, _PROBES, _SHARE = 8, 24, 0.6
# Against the longer core. A short piece is not the whole.
_SHORTEST_COPY = 0.75
_SAME = 1e-6
# Any weights would do that bear no simple ratio to each other.
_WEIGHTS = np.cos(np.arange(_RUN) ** 2 + 1.0)


def _shapes(runs: Floats) -> Floats:
    """Each row without its offset and scale."""
    shifted = runs - runs[:, :1]
    return np.asarray(shifted / (np.abs(shifted).max(axis=1, keepdims=True) + 1e-300))


class _Values:
    def __init__(self, core: PreparedCore) -> None:
        self.value = core.given / np.abs(core.given).max()
        self.runs = sliding_window_view(self.value, _RUN)
        self.whole = _shapes(self.value[None])[0]

    @cached_property
    def probes(self) -> Floats:
        return _shapes(self.runs[np.linspace(0, len(self.runs) - 1, _PROBES).astype(int)])

    @cached_property
    def index(self) -> tuple[Floats, Indices]:
        """One number for each run, ascending, and where those runs start."""
        keys = _shapes(self.runs) @ _WEIGHTS
        order = np.argsort(keys)
        return keys[order], order

    def is_copy_of(self, other: "_Values") -> bool:
        shorter, longer = sorted((self.value.size, other.value.size))
        if shorter == longer and np.abs(self.whole - other.whole).max() < _SAME:
            return True
        if shorter < max(_SHORTEST_COPY * longer, 3 * _RUN):
            return False
        (keys, starts), wanted = other.index, self.probes @ _WEIGHTS
        first, last = np.searchsorted(keys, [wanted - _SAME / 1e3, wanted + _SAME / 1e3])
        # A run that comes twice, as in counts or in a pure cycle, could come in any core.
        once = last - first == 1
        if once.mean() < _SHARE:
            return False
        found = starts[first[once]]
        is_same = np.abs(_shapes(other.runs[found]) - self.probes[once]).max(axis=1) < _SAME
        return bool(is_same.sum() >= _SHARE * _PROBES and (np.diff(found[is_same]) >= 0).all())


def find_originals(cores: Sequence[PreparedCore], notices: list[Notice]) -> tuple[int, ...]:
    """For each core, the first core that holds the same data: itself, unless it is a copy."""
    values, originals = [_Values(core) for core in cores], list(range(len(cores)))
    for index, core in enumerate(cores):
        first = next((m for m in range(index) if values[index].is_copy_of(values[m])), None)
        if first is not None:
            originals[index] = originals[first]
            notices.append(_notice(core, cores[originals[index]]))
    return tuple(originals)


def _notice(core: PreparedCore, original: PreparedCore) -> Notice:
    message = (
        f"{core.name} holds the same data as {original.name}, so it is no new evidence: the two "
        "were counted once."
    )
    is_alike = core.age.size == original.age.size
    if not (is_alike and np.allclose(core.age, original.age, 0, 1e-9 * core.span)):
        message += (
            f" Their {core.axis}s differ, and the results of both are on those of {original.name}. "
            "To compare the two scales, analyse each on its own."
        )
    return Notice(code="duplicate_core", message=message, core=core.name)
