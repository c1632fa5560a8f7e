"""Assemble the result."""

import numpy as np

from glosa_core.common.arrays import Progress
from glosa_core.common.version import __version__
from glosa_core.estimator.convex.tuning import Tuning
from glosa_core.estimator.convex.zoom import SparseSpectrum
from glosa_core.estimator.detection.model import Model
from glosa_core.estimator.detection.targets import run_target_tests
from glosa_core.estimator.preparation.age_errors import GaussianAgeError
from glosa_core.estimator.preparation.cores import PreparedCore
from glosa_core.estimator.results.components import describe_targets
from glosa_core.estimator.results.core_warnings import core_warnings
from glosa_core.estimator.results.line_warnings import line_warnings
from glosa_core.estimator.results.listing import list_cycles
from glosa_core.estimator.results.power_spectrum import (
    power_spectrum,
    significance_curve,
    thresholds,
)
from glosa_core.estimator.results.run_warnings import run_warnings
from glosa_core.estimator.results.signals import Signal, signal_of, with_phases
from glosa_core.estimator.spectrum.periodograms import baseline_grid, baselines
from glosa_core.schemas.base import Notice
from glosa_core.schemas.provenance import as_resolved
from glosa_core.schemas.result import (
    AnalysisResult,
    CoreSummary,
    Noise,
    Periodograms,
    Provenance,
    RedNoise,
    Spectrum,
)


def build_result(
    model: Model,
    spectrum: SparseSpectrum,
    tuning: Tuning,
    notices: list[Notice],
    input_sha256: str,
    progress: Progress,
) -> AnalysisResult:
    prepared = model.prepared
    listing = list_cycles(model, tuning.is_shared(model.spectrum.grid.frequencies), progress)
    components = list(listing.components)
    signals = [
        signal_of(prepared, index, components, core.noise.model, refit_noise=True)
        for index, core in enumerate(model.lines.fit.cores)
    ]
    for k in signals[0].courses:
        components[k] = with_phases(components[k], [s.courses[k] for s in signals], prepared)
    tests = run_target_tests(model, np.array([c.bounds.bias_squared for c in listing.modelled]))
    needed = thresholds(model)

    progress("report", 0.95)
    grid = baseline_grid(prepared.band)
    mean, stacked = baselines(prepared.cores, grid)
    centres, band = spectrum.grid.frequencies[spectrum.bands], prepared.band
    active = (spectrum.power > tuning.tau) & (centres >= band.low) & (centres <= band.high)
    resolved = {
        "period_min": prepared.band.period_min,
        "period_max": prepared.band.period_max,
        "noise": "white" if prepared.is_paper else prepared.options.noise,
        "cycles": "steady" if prepared.is_paper else prepared.options.cycles,
        "targets": prepared.named_targets,
        "epoch": prepared.epoch,
        "reference_age": prepared.reference_age,
        "reference_core": prepared.cores[prepared.reference_core].name,
        "zoom": tuning.as_options(),
    }
    return AnalysisResult(
        time_unit=prepared.unit.scale if prepared.unit else None,
        age_unit=str(prepared.unit) if prepared.unit else None,
        reference_age=prepared.reference_age,
        reference_core=prepared.cores[prepared.reference_core].name,
        components=components,
        candidates=listing.candidates,
        spectrum=Spectrum(
            frequency=centres[active].tolist(),
            width=[spectrum.grid.step] * int(active.sum()),
            power=spectrum.power[active].tolist(),
        ),
        periodograms=Periodograms(
            frequency=grid.frequencies.tolist(), mean=mean.tolist(), stacked=stacked.tolist()
        ),
        significance=significance_curve(needed),
        power_spectrum=power_spectrum(model, needed),
        targets=describe_targets(prepared.targets, tests, prepared.options.alpha),
        cores=[_summary(*pair) for pair in zip(prepared.cores, signals, strict=True)],
        warnings=[
            *notices,
            *core_warnings(prepared.cores),
            *run_warnings(model, spectrum, tuning, listing),
            *line_warnings(model, listing),
        ],
        provenance=Provenance.of(
            __version__, input_sha256, as_resolved(prepared.options, resolved)
        ),
    )


def _summary(core: PreparedCore, signal: Signal) -> CoreSummary:
    parts, noise = signal.at(core.age), signal.noise
    # A stretch of a longer cycle can follow any slow change, so the core gets no credit for it.
    longer = parts[signal.frequencies * core.span < 1].sum(axis=0)
    before, after = (
        core.detrended(core.value - less).var() for less in (longer, parts.sum(axis=0))
    )
    return CoreSummary(
        name=core.name,
        n_samples=core.age.size,
        n_dropped=core.n_dropped,
        age_min=core.age[0],
        age_max=core.age[-1],
        value_name=core.value_name,
        value_unit=core.value_unit,
        variance_explained=float(np.clip(min(before, 1) - after, 0, 1)),
        noise=Noise(
            white_sigma=core.scale * np.sqrt(noise.white + np.mean(core.value_sigma**2)),
            red=[
                RedNoise(sigma=core.scale * np.sqrt(variance), time_scale=time_scale)
                for variance, time_scale in sorted(noise.red, key=lambda term: term[1])
            ],
        ),
        age_sigma=_typical_age_error(core),
        age_correlation=core.age_error.correlation
        if isinstance(core.age_error, GaussianAgeError)
        else None,
    )


def _typical_age_error(core: PreparedCore) -> float | None:
    if core.age_error is None:
        return None
    if isinstance(core.age_error, GaussianAgeError):
        return float(np.median(core.age_error.sigma))
    return float(np.median(np.sqrt(np.mean(core.age_error.offsets**2, axis=0))))
