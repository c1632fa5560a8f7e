"""Release 0.2 marked the ages that it tuned, and tables of them are still recognised.

They were rounded to a tenth of a year, and the same few digits, worth three days, followed.
"""

import numpy as np

from glosa_core.common.arrays import Floats

# In kyr.
_STEP, _MARK = 1e-4, 7.31e-6


def is_marked(age: Floats) -> bool:
    """Whether most of these ages, in kyr, end in the mark."""
    with np.errstate(invalid="ignore"):
        return bool(np.mean(np.abs(age % _STEP - _MARK) < 1e-3 * _MARK) > 0.75)
