"""What every way of dating gives: age models for some holes, and the evidence for them."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import logsumexp

from glosa_core.chronology.ensemble import Ensemble
from glosa_core.chronology.inputs.holes import Hole
from glosa_core.chronology.inputs.rates import RateRange
from glosa_core.common.arrays import Floats, Mask

Tick = Callable[[float], None]

_EVIDENCE_PER_DEGREE = 60.0


def tempered(log_evidence: Floats, odds: Floats | float, doubt: float) -> Floats:
    """Weights from evidence and prior odds. Real records are not the model, so the log evidence is
    divided by `doubt`, and by more where there is much."""
    best = log_evidence.max()
    temperature = doubt + max(best, 0) / _EVIDENCE_PER_DEGREE
    weight = odds * np.exp(np.maximum((log_evidence - best) / temperature, -600))
    return np.asarray(weight / weight.sum())


@dataclass(frozen=True)
class Evidence:
    """Of one hole alone, against noise."""

    hole: Hole
    rates: RateRange
    means: Floats
    """The mean rates that were searched."""
    log_evidence: Floats
    """For each of them."""
    log_bayes_factor: float


@dataclass(frozen=True)
class Group:
    """Holes that were dated together. Their ensembles have the same members, in the same order."""

    alone: tuple[Evidence, ...]
    ensembles: tuple[Ensemble, ...]
    solutions: list[Mask]
    """The members of each, the leading one first."""
    is_dated: bool
    """Whether the ages count from the present."""
    unmatched: int | None = None
    """Which of `solutions` is that the hole does not follow its reference at all."""

    @property
    def weight(self) -> Floats:
        return self.ensembles[0].weight

    @property
    def log_bayes_factor(self) -> float:
        """The holes' mean, which is still at most 1 on average if they share their noise. A
        stack's own would not be: its holes were matched to each other."""
        factors = [each.log_bayes_factor for each in self.alone]
        return float(logsumexp(factors) - np.log(len(factors)))
