"""The periods of the orbit and of the Sun, in kyr.

A frequency ν in arcseconds a year is a period of 1296/ν kyr. With g and s the secular frequencies
of the planets' orbits, and k the precession frequency of the Earth's axis, the leading terms are

    long eccentricity     g₂ − g₅, held at the conventional 405 kyr
    short eccentricity    g₄ − g₅,  g₃ − g₅,  g₄ − g₂
    obliquity             k + s₃
    long precession       k + g₅,  k + g₂
    short precession      k + g₄,  k + g₃

A cycle's frequency ν is the mean of its terms νᵢ, whose standard deviations are σᵢ, and

    tolerance = max(|νᵢ − ν| + 2·σᵢ)/ν + 0.01.

g and s are those of Laskar and others (2004, Astron. Astrophys. 428, 261), as Acycle lists
them. They diffuse chaotically, to a variance of about a·Tᵇ at an age of T Gyr (Hoang and others
2021). Tides slow the Earth, so k was higher: k(T) is a polynomial fit to the tidal model of Farhat
and others (2022), and σₖ/k one to the uncertainties of Waltham (2015). Those fits, and a and b,
are taken from the priors of TimeOptB (Malinverno and Meyers 2024) in the R package astrochron.

The fits end at 3.3 Ga. Beyond it k follows its tangent, which is a guess, so the tolerance grows
to keep every value that was allowed at 3.3 Ga.
"""

import math
from dataclasses import dataclass

from numpy.polynomial import Polynomial

# In kyr: where the fits for k end.
OLDEST_MODELLED_EPOCH = 3.3e6

_KYR_PER_GYR = 1e6
_AGE_OF_THE_EARTH = 4.6
_TURN = 1296.0
# The constants give 405.7 kyr, but time scales are built on the round value.
_METRONOME = 405
# For the minor terms, and for the swings of each frequency within a few Myr.
_MARGIN = 0.01
_PRECESSION = Polynomial([50.4677, 23.1305, 13.0658, -11.2346, 2.4322])
_PRECESSION_SPREAD = Polynomial([0, 0.0962, -0.0262, 0.0030])
# Each frequency in arcseconds a year, then a and b of its variance.
_SECULAR = {
    "g2": (7.452, 4.17e-4, 0.70),
    "g3": (17.368, 6.63e-3, 0.43),
    "g4": (17.916, 6.88e-3, 0.41),
    "g5": (4.257452, 4.63e-10, 0.88),
    "s3": (-18.850, 2.86e-2, 0.56),
}


@dataclass(frozen=True)
class NamedCycle:
    name: str
    period: float
    tolerance: float
    """The share of its frequency over which its terms, and their uncertainty, spread either way."""


@dataclass(frozen=True)
class _Frequency:
    mean: float
    sigma: float

    def __add__(self, other: "_Frequency") -> "_Frequency":
        return _Frequency(self.mean + other.mean, math.hypot(self.sigma, other.sigma))

    def __sub__(self, other: "_Frequency") -> "_Frequency":
        return self + _Frequency(-other.mean, other.sigma)


def frequencies(epoch: float) -> list[_Frequency]:
    """g₂, g₃, g₄, g₅, s₃ and k."""
    age = min(max(epoch / _KYR_PER_GYR, 0), _AGE_OF_THE_EARTH)
    secular = [_Frequency(mean, math.sqrt(a * age**b)) for mean, a, b in _SECULAR.values()]
    return [*secular, _precession(age)]


def eccentricity_drift(epoch: float) -> float:
    """How far chaos may have moved the eccentricity terms by this age in kyr: the root mean square
    of their 1σ, each as a share of its frequency."""
    g2, _, g4, g5, *_ = frequencies(epoch)
    shares = [term.sigma / term.mean for term in (g2 - g5, g4 - g5, g4 - g2)]
    return math.hypot(*shares) / math.sqrt(len(shares))


def orbital_cycles(epoch: float) -> list[NamedCycle]:
    """At this age in kyr, longest first."""
    g2, g3, g4, g5, s3, k = frequencies(epoch)
    return [
        _cycle("long eccentricity", _Frequency(_TURN / _METRONOME, (g2 - g5).sigma)),
        _cycle("short eccentricity", g4 - g5, g3 - g5, g4 - g2),
        _cycle("obliquity", k + s3),
        _cycle("long precession", k + g5, k + g2),
        _cycle("short precession", k + g4, k + g3),
    ]


@dataclass(frozen=True)
class OrbitalTerm:
    cycle: str
    period: float
    amplitude: float
    """Against the strongest term of its cycle."""
    frequency_sigma: float
    """What the uncertainty of k does to its frequency, in cycles per kyr. All move together."""


def orbital_terms(epoch: float) -> list[OrbitalTerm]:
    """The leading terms at this age in kyr, longest first.

    Terms that take millions of years to drift apart are given as one. The amplitudes are round
    values, near those of the last few Myr.
    """
    g2, g3, g4, g5, s3 = (mean for mean, _, _ in _SECULAR.values())
    k = frequencies(epoch)[-1]
    terms = [
        ("long eccentricity", g2 - g5, 1.0, 0.0),
        ("short eccentricity", g4 - g2, 0.8, 0.0),
        ("short eccentricity", g4 - g5, 1.0, 0.0),
        ("obliquity", k.mean + s3, 1.0, k.sigma),
        ("precession", k.mean + g5, 1.0, k.sigma),
        ("precession", k.mean + g2, 0.85, k.sigma),
        ("precession", k.mean + (g3 + 2 * g4) / 3, 0.85, k.sigma),
    ]
    return [OrbitalTerm(name, _TURN / rate, size, sd / _TURN) for name, rate, size, sd in terms]


def _precession(age: float) -> _Frequency:
    modelled = min(age, OLDEST_MODELLED_EPOCH / _KYR_PER_GYR)
    k = float(_PRECESSION(modelled))
    guessed = float(_PRECESSION.deriv()(modelled)) * (age - modelled)
    return _Frequency(k + guessed, k * float(_PRECESSION_SPREAD(modelled)) + guessed / 2)


def _cycle(name: str, *terms: _Frequency) -> NamedCycle:
    centre = sum(term.mean for term in terms) / len(terms)
    reach = max(abs(term.mean - centre) + 2 * term.sigma for term in terms)
    return NamedCycle(name, _TURN / centre, reach / centre + _MARGIN)


def solar_cycles() -> list[NamedCycle]:
    """Longest first. These are customary values, not constants, and the tolerances are our own.

    Ice-core ¹⁰Be and tree-ring ¹⁴C show 87, 208 and up to 2,320 yr (Solar Physics, 2013,
    doi:10.1007/s11207-013-0265-0), and about 1,000 yr (Lüdecke and Weiss 2017, Open Atmos. Sci. J.
    11, 44). Scafetta and others (2016, arXiv:1610.03096) put the longest at 2,100 to 2,500 yr.
    """
    return [
        NamedCycle("Hallstatt", 2.3, 0.1),
        NamedCycle("Eddy", 1.0, 0.05),
        NamedCycle("de Vries", 0.208, 0.03),
        NamedCycle("Gleissberg", 0.088, 0.03),
        NamedCycle("Schwabe", 0.011, 0.1),
    ]
