"""What is likely of any core, before its values are looked at. Ages are in kyr."""

import numpy as np

from glosa_core.common.arrays import Floats

# The year 2030: no sediment is from the future.
YOUNGEST = -0.08
# The chance that depths count from a surface on which sediment still settles.
_ACTIVE_SURFACE = 0.85
# The usual age of a core's top from mixing and loss, and the log spread of a top's age about what
# that and the mean rate would give it.
_TOP_AGE, _TOP_SPREAD = 2.0, 0.5
# In cm/kyr: the usual rate of a cored sediment, and its log spread.
USUAL_RATE, _RATE_SPREAD = 4.0, 1.3


def _log_t(distance: Floats) -> Floats:
    """Student's, with four degrees of freedom."""
    return np.asarray(np.log(0.375) - 2.5 * np.log1p(distance**2 / 4))


def rate_log_odds(against_usual: float) -> float:
    return float(_log_t(np.log(against_usual) / _RATE_SPREAD))


def top_density(age: Floats, below: float | None, earliest: float, latest: float) -> Floats:
    """The prior of a top's age, between two limits. `below` is the time that the sediment above it
    would hold at the mean rate, if its depth may be from a surface."""
    is_allowed = (age >= earliest) & (age <= latest)
    anywhere = is_allowed / (latest - earliest)
    if below is None:
        return np.asarray(anywhere)
    shifted = np.maximum(age, YOUNGEST) + _TOP_AGE
    distance = np.log(shifted / (below + 1.5 * _TOP_AGE)) / _TOP_SPREAD
    young = is_allowed * np.exp(_log_t(distance)) / (_TOP_SPREAD * shifted)
    return np.asarray(_ACTIVE_SURFACE * young + (1 - _ACTIVE_SURFACE) * anywhere)
