"""A design as a study to simulate: its cores' ages and noise, with the pilot filling the gaps."""

import difflib
import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace

import numpy as np

from glosa_core.common.arrays import Floats
from glosa_core.errors import InputError, refusal
from glosa_core.estimator.preparation.age_errors import DEFAULT_CORRELATION_PER_SPAN
from glosa_core.estimator.preparation.cores import FEWEST_AGES, PreparedCore, check_ages
from glosa_core.estimator.preparation.request import distinct_names
from glosa_core.planning.pilot import Assumptions, Pilot, age_errors, terms_of
from glosa_core.schemas.planning import (
    MOST_CORES,
    Design,
    PlannedCore,
    PlanRequest,
    SimulatedCores,
)
from glosa_core.schemas.result import Noise, RedNoise
from glosa_core.simulation.studies import SimulatedSite, Study

# Checked before any age is made, as a few bytes of request can ask for any number.
MOST_SAMPLES = 2_000_000


@dataclass(frozen=True)
class Layout:
    name: str
    study: Study
    cores: list[SimulatedCores]
    assumes_independence: bool
    """Whether several cores' red noise is taken as unshared for want of a figure."""


def designs_of(request: PlanRequest, pilot: Pilot | None) -> list[Design]:
    """Each with a name of its own."""
    if request.designs is None and pilot is not None:
        originals = pilot.prepared.without_copies().cores
        return [Design(name="the pilot", cores=[PlannedCore(like=c.name) for c in originals])]
    given = request.designs or []
    names = distinct_names([each.name or f"design {n}" for n, each in enumerate(given, 1)])
    return [each.model_copy(update={"name": n}) for each, n in zip(given, names, strict=True)]


@contextmanager
def naming(design: Design) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        where = f" (in the design {design.name!r})"
        raise InputError(*(replace(p, message=p.message + where) for p in error.problems)) from None


def lay_out(design: Design, known: Assumptions, pilot: Pilot | None) -> Layout:
    if sum(core.count for core in design.cores) > MOST_CORES:
        raise refusal(f"there can be at most {MOST_CORES} cores", field="count")
    models = pilot.prepared.cores if pilot else ()
    rng, taken = np.random.default_rng(0), set[bytes]()
    sites, described = list[SimulatedSite](), []
    for core in design.cores:
        index = _place_in_pilot(core.like, [model.name for model in models])
        model = None if index is None else models[index]
        room = (MOST_SAMPLES - sum(site.age.size for site in sites)) // core.count
        places = _places(core, model, room)
        check_ages(f"core {len(sites) + 1}", places, FEWEST_AGES)
        white, red = _noise(core, None if index is None else known.noises[index])
        steady = np.array([_amplitude(cycle.steady, index) for cycle in known.cycles])
        drifting = np.array([_amplitude(cycle.drifting, index) for cycle in known.cycles])
        for _ in range(core.count):
            # Cores with the very same ages would be taken for one core's proxies.
            is_exact = core.span is None and core.spacing is None and places.tobytes() not in taken
            taken.add(places.tobytes())
            age = places if is_exact else _jittered(places, core.jitter, rng)
            sites.append(
                SimulatedSite(age, steady, drifting, white, red, *_age_errors(core, model, age))
            )
        described.append(_described(core, sites[-1]))
    can_share = sum(bool(site.red) for site in sites) > 1
    shared = known.shared_noise if design.shared_noise is None else design.shared_noise
    if design.shared_noise and not any(c.noise_timescale or c.like for c in design.cores):
        message = "only red noise can be shared, so give the cores a noise_timescale"
        raise refusal(message, field="shared_noise")
    periods, widths = np.reshape([(c.period, c.width) for c in known.cycles], (-1, 2)).T
    doubts = {k: cycle.doubt for k, cycle in enumerate(known.cycles) if cycle.doubt}
    study = Study(sites, periods, widths, (shared or 0) * can_share, doubts)
    return Layout(design.name or "", study, described, can_share and shared is None)


def _place_in_pilot(like: str | None, names: list[str]) -> int | None:
    if like is None:
        return None
    if not names:
        raise refusal("it names a core of the pilot, but there is no pilot", field="like")
    if like not in names:
        nearest = difflib.get_close_matches(like, names, n=1, cutoff=0)[0]
        raise refusal(f"the pilot has no core {like!r}; the nearest is {nearest!r}", field="like")
    return names.index(like)


def _places(core: PlannedCore, model: PreparedCore | None, room: int) -> Floats:
    """The ages before any jitter."""
    if core.age is not None:
        _require_room(len(core.age), room)
        return np.sort(core.age)
    start, span, spacing = 0.0, 0.0, 0.0
    if model:
        start, span, spacing = model.age[0], model.span, model.span / (model.age.size - 1)
    start = start if core.start is None else core.start
    if model and core.span is None and core.spacing is None:
        _require_room(model.age.size, room)
        return model.age + float(start - model.age[0])
    step = core.spacing or spacing
    count = math.floor((core.span or span) / step * (1 + 1e-9)) + 1
    _require_room(count, room)
    return start + step * np.arange(count, dtype=float)


def _require_room(count: int, room: int) -> None:
    if count > room:
        message = (
            f"the cores would have more than {MOST_SAMPLES:,} samples. Is it in the time unit?"
        )
        raise refusal(message, field="spacing")


def _jittered(places: Floats, jitter: float, rng: np.random.Generator) -> Floats:
    """The ends stay, and so does the order."""
    gaps = np.diff(places, prepend=places[0], append=places[-1])
    return places + jitter * np.minimum(gaps[:-1], gaps[1:]) * rng.uniform(-1, 1, places.size)


def _noise(
    core: PlannedCore, fitted: Noise | None
) -> tuple[float, tuple[tuple[float, float], ...]]:
    """The white noise's deviation, and the red terms."""
    if fitted is None or core.noise_timescale is not None:
        sigma = core.noise_sigma or (_deviation(fitted) if fitted else 0)
        if core.noise_timescale:
            return core.white_sigma or 0, ((sigma, core.noise_timescale),)
        return math.hypot(sigma, core.white_sigma or 0), ()
    factor = core.noise_sigma / _deviation(fitted) if core.noise_sigma else 1
    red = tuple((factor * sigma, scale) for sigma, scale in terms_of(fitted))
    return math.hypot(factor * fitted.white_sigma, core.white_sigma or 0), red


def _deviation(noise: Noise) -> float:
    return math.hypot(noise.white_sigma, *(term.sigma for term in noise.red))


def _amplitude(by_core: list[float], index: int | None) -> float:
    """A core that is like none of the pilot's gets their mean."""
    return float(np.mean(by_core)) if index is None or len(by_core) == 1 else by_core[index]


def _age_errors(core: PlannedCore, model: PreparedCore | None, age: Floats) -> tuple[Floats, float]:
    sigma, correlation = np.zeros(age.size), None
    if model:
        own, correlation = age_errors(model)
        sigma = np.interp(age, model.age, own)
    if core.age_sigma is not None:
        sigma = np.full(age.size, core.age_sigma)
    if core.age_correlation is not None:
        correlation = core.age_correlation
    usual = DEFAULT_CORRELATION_PER_SPAN * float(age[-1] - age[0])
    return sigma, usual if correlation is None else correlation


def _described(core: PlannedCore, site: SimulatedSite) -> SimulatedCores:
    red = [RedNoise(sigma=sigma, time_scale=scale) for sigma, scale in site.red[::-1]]
    return SimulatedCores(
        count=core.count,
        like=core.like,
        n_samples=site.age.size,
        span=site.age[-1] - site.age[0],
        amplitudes=np.hypot(site.steady, site.drifting).tolist(),
        noise=Noise(white_sigma=site.white_sigma, red=red),
        age_sigma=float(np.median(site.age_sigma)),
    )
