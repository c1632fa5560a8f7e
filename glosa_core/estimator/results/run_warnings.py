"""Warnings about the run as a whole."""

from collections.abc import Iterator

import numpy as np

from glosa_core.common.arrays import Floats
from glosa_core.estimator.convex.tuning import Tuning
from glosa_core.estimator.convex.zoom import SparseSpectrum
from glosa_core.estimator.detection.model import Model
from glosa_core.estimator.results.listing import Listing
from glosa_core.estimator.spectrum.coherence import local_levels
from glosa_core.schemas.base import Notice

# Half of the noise's variance is then shared.
_STRONG_COHERENCE = 0.7
# Error bars are then too narrow by over 40%.
_EXCESS_LEVEL = 2.0
# Keeps a message to a sentence.
_MOST_NAMED = 5


def run_warnings(
    model: Model, spectrum: SparseSpectrum, tuning: Tuning, listing: Listing
) -> Iterator[Notice]:
    prepared, components, candidates = model.prepared, listing.components, listing.candidates
    options = prepared.options
    if not components:
        yield Notice(
            code="no_significant_line",
            message=f"No cycle is significant at the {100 * options.alpha:g}% level. The strongest "
            "peaks are listed as candidates, each with its p-value.",
        )
    if options.n_components is None and (
        any(line.significant for line in candidates) or len(components) == prepared.most_lines
    ):
        yield Notice(
            code="component_cap",
            message=f"The list stops at {len(components)} cycles, the most that were allowed or "
            "that the samples can bear. Weaker ones may be among the candidates, or in the noise.",
        )
    if options.n_components is not None and any(line.significant for line in candidates):
        yield Notice(
            code="more_significant_lines",
            message=f"More than the {options.n_components} cycles asked for are significant; "
            "the others are among the candidates.",
        )
    frequencies = np.array([line.frequency for line in components])
    if (
        not tuning.readmit
        and not spectrum.covers(frequencies, tuning.tau, prepared.band.cell).all()
    ):
        yield Notice(
            code="outside_zoom",
            message="The first pass proposed fewer cycles than were asked for, so all the periods "
            "were searched again for the rest.",
        )
    if not spectrum.converged:
        yield Notice(
            code="zoom_not_converged",
            message="The first pass, which proposes periods, was stopped early, so its sparse "
            "spectrum is approximate. A narrower range of periods, or a larger λ, helps.",
        )
    if not model.lines.fit.converged:
        yield Notice(
            code="not_converged",
            message="The final fit did not settle, so the periods may be off by more than "
            "their errors.",
        )
    yield from _resampling(model)
    if not components:
        return
    if prepared.cores[0].axis == "depth":
        yield Notice(
            code="steady_accumulation_assumed",
            message="The periods are lengths. A cycle in time keeps one length only where the "
            "cores accumulated at one steady rate, and the error bars assume that they did.",
        )
    elif exact := [core.name for core in prepared.cores if not core.age_error]:
        more = len(exact) - _MOST_NAMED
        named = ", ".join(exact[:_MOST_NAMED]) + f" and {more} more" * (more > 0)
        whose = f" for {named}" * (len(exact) < len(prepared.cores))
        yield Notice(
            code="ages_assumed_exact",
            message=f"No age errors were given{whose}, so the intervals take those ages as exact. "
            "The true uncertainty of the periods is often much larger.",
        )
    if not prepared.is_coloured:
        yield _white_noise(model, frequencies)
    yield from _shared_noise(model, frequencies)


def _resampling(model: Model) -> Iterator[Notice]:
    prepared, ripples = model.prepared, model.background.weighting.ripples
    unit = prepared.readable
    for core, sampling, ripple in zip(prepared.cores, model.lines.samplings, ripples, strict=True):
        if step := sampling.original_step:
            yield Notice(
                code="interpolated",
                message=f"{core.name} looks interpolated: its values lie on straight runs, with a "
                f"corner about every {unit.length(step)}. It was not counted as evidence for "
                f"periods under {unit.length(2 * step)}. If you have the original samples, use "
                "those.",
                core=core.name,
            )
        elif length := sampling.mean_length or (ripple and ripple.length):
            sign = "its spectrum has the evenly spaced gaps" if ripple else "it has the echo"
            yield Notice(
                code="smoothed",
                message=f"{core.name} looks smoothed or resampled: {sign} that a running mean "
                f"over about {unit.length(length)} leaves. "
                "The test allows for that, but shorter cycles are weakened and may be missed.",
                core=core.name,
            )


def _white_noise(model: Model, frequencies: Floats) -> Notice:
    spectrum = model.spectrum
    excess = max(
        np.max(local_levels(spectrum, m, power, frequencies) / assumed)
        for m, (power, assumed) in enumerate(
            zip(spectrum.power, model.background.white, strict=True)
        )
    )
    message = "The p-values and error bars assume white noise."
    if excess > _EXCESS_LEVEL:
        message += (
            f" Near the cycles the noise has up to {excess:.2g} times the power assumed, so they "
            "are far too confident: use method 'auto' with noise 'auto'."
        )
    return Notice(code="white_noise_assumed", message=message)


def _shared_noise(model: Model, frequencies: Floats) -> Iterator[Notice]:
    prepared = model.prepared
    coherence = np.abs(model.measured_coherences(frequencies)).mean(axis=0)
    np.fill_diagonal(coherence, 0)
    first, second = sorted(np.unravel_index(coherence.argmax(), coherence.shape))
    if coherence[first, second] > _STRONG_COHERENCE:
        effect = (
            "Method 'paper' counts them as independent, so it is too confident."
            if prepared.is_paper
            else "This was allowed for: together they count as less than two records."
        )
        yield Notice(
            code="shared_noise",
            message=f"{prepared.cores[first].name} and {prepared.cores[second].name} share much of "
            f"their noise (coherence {coherence[first, second]:.2f}). {effect}",
            severity="warning" if prepared.is_paper else "note",
        )
