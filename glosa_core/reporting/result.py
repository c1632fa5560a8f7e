"""Assemble the result."""

import numpy as np

from glosa_core.arrays import Indices, Progress
from glosa_core.lines.search import Selection
from glosa_core.lines.significance import detection_limits
from glosa_core.lines.stage import Stage
from glosa_core.periodograms import baseline_grid, baselines
from glosa_core.preparation.age_errors import GaussianAgeError
from glosa_core.reporting.components import describe
from glosa_core.reporting.core_warnings import core_warnings
from glosa_core.reporting.line_warnings import line_warnings
from glosa_core.reporting.run_warnings import run_warnings
from glosa_core.schemas.base import Notice
from glosa_core.schemas.result import (
    AnalysisResult,
    Component,
    CoreSummary,
    Noise,
    Periodograms,
    Provenance,
    RedNoise,
    SignificanceCurve,
    Spectrum,
)
from glosa_core.sparse.tuning import Tuning
from glosa_core.sparse.zoom import SparseSpectrum
from glosa_core.version import __version__

_MOST_CANDIDATES = 8
_CURVE_POINTS = 24


def build_result(
    selection: Selection,
    spectrum: SparseSpectrum,
    tuning: Tuning,
    notices: list[Notice],
    input_sha256: str,
    progress: Progress,
) -> AnalysisResult:
    stage, study = selection.stage, selection.stage.study
    lines = describe(stage, selection.p_values, progress)
    reported = stage.best(study.options.n_components)
    components = [lines[k] for k in reported]
    candidates = [line for k, line in enumerate(lines) if k not in reported]
    candidates += _rejected_lines(selection, progress)

    progress("report", 0.95)
    grid = baseline_grid(study.band)
    mean, stacked = baselines(study.cores, grid)
    active = spectrum.power > tuning.tau
    resolved = {
        "period_min": study.band.period_min,
        "period_max": study.band.period_max,
        "noise": "white" if study.is_paper else study.options.noise,
        "reference_age": study.reference_age,
        "reference_core": study.cores[study.reference_core].name,
        "zoom": tuning.as_options(),
    }
    return AnalysisResult(
        time_unit=study.unit.scale if study.unit else None,
        age_unit=str(study.unit) if study.unit else None,
        reference_age=study.reference_age,
        reference_core=study.cores[study.reference_core].name,
        components=components,
        candidates=sorted(candidates, key=lambda line: line.frequency),
        spectrum=Spectrum(
            frequency=spectrum.grid.frequencies[spectrum.bands[active]].tolist(),
            width=[spectrum.grid.step] * int(active.sum()),
            power=spectrum.power[active].tolist(),
        ),
        periodograms=Periodograms(
            frequency=grid.frequencies.tolist(), mean=mean.tolist(), stacked=stacked.tolist()
        ),
        significance=_significance_curve(stage),
        cores=[_summary(stage, index, reported) for index in range(len(study.cores))],
        warnings=[
            *notices,
            *core_warnings(stage),
            *run_warnings(selection, spectrum, components, candidates),
            *line_warnings(stage, lines, reported),
        ],
        provenance=Provenance(
            software_version=__version__,
            input_sha256=input_sha256,
            options=study.options.model_copy(update=resolved),
        ),
    )


def _rejected_lines(selection: Selection, progress: Progress) -> list[Component]:
    """Dropped lines, fitted beside the kept ones, each with the p-value that it was dropped at."""
    stage = selection.stage
    cell = stage.study.band.cell
    most = min(stage.count + _MOST_CANDIDATES, stage.study.most_lines)
    lines = [(frequency, np.nan) for frequency in stage.fit.frequencies]
    for frequency, p_value in selection.rejected:
        if len(lines) < most and all(abs(frequency - other) > cell / 2 for other, _ in lines):
            lines.append((frequency, p_value))
    while len(lines) > stage.count:
        frequencies, p_values = np.array(lines).T
        order = np.argsort(frequencies)
        refit = stage.with_lines(frequencies)
        # Two lines that the refit draws together prop each other up, and both amplitudes swell.
        close = np.diff(refit.fit.frequencies) <= cell / 2
        weakest = np.maximum(order[:-1], order[1:])[close].max(initial=-1)
        if weakest < stage.count:
            described = describe(refit, np.nan_to_num(p_values[order]), progress, rough=True)
            return [described[k] for k in np.flatnonzero(order >= stage.count)]
        del lines[weakest]
    return []


def _significance_curve(stage: Stage) -> SignificanceCurve:
    band, study = stage.study.band, stage.study
    frequencies = np.geomspace(band.low, band.high, _CURVE_POINTS)
    amplitude = detection_limits(
        stage.background, band, frequencies, study.options.alpha, shared=not study.is_paper
    )
    return SignificanceCurve(
        frequency=frequencies.tolist(),
        amplitude=amplitude.tolist(),
        power=(amplitude**2 / 2).tolist(),
    )


def _summary(stage: Stage, index: int, reported: Indices) -> CoreSummary:
    core, fit = stage.study.cores[index], stage.fit.cores[index]
    angles = 2 * np.pi * np.outer(fit.record.sample_time, stage.fit.frequencies[reported])
    amplitudes = fit.amplitudes[reported]
    left = core.detrended(core.value - np.cos(angles + np.angle(amplitudes)) @ np.abs(amplitudes))
    model = fit.noise.model
    return CoreSummary(
        name=core.name,
        n_samples=core.age.size,
        n_dropped=core.n_dropped,
        age_min=core.age[0],
        age_max=core.age[-1],
        value_unit=core.value_unit,
        variance_explained=max(0.0, 1 - float(left.var())),
        noise=Noise(
            white_sigma=core.scale * np.sqrt(model.white + np.mean(core.value_sigma**2)),
            red=[
                RedNoise(sigma=core.scale * np.sqrt(variance), time_scale=time_scale)
                for variance, time_scale in sorted(model.red, key=lambda term: term[1])
            ],
        ),
        age_correlation=core.age_error.correlation
        if isinstance(core.age_error, GaussianAgeError)
        else None,
    )
