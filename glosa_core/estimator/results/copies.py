"""Give the cores that were counted once their own entries in the result again."""

from glosa_core.estimator.preparation.request import PreparedRequest
from glosa_core.schemas.provenance import as_resolved
from glosa_core.schemas.result import (
    AnalysisResult,
    Component,
    CoreSummary,
    Noise,
    Provenance,
    RedNoise,
)


def with_copies(result: AnalysisResult, sent: PreparedRequest) -> AnalysisResult:
    """`result` is that of `sent.without_copies()`."""
    kept = sorted(set(sent.originals))
    if len(kept) == len(sent.cores):
        return result
    places = [kept.index(original) for original in sent.originals]
    ratios = [
        c.scale / sent.cores[m].scale for c, m in zip(sent.cores, sent.originals, strict=True)
    ]
    entries = list(zip(sent.cores, places, ratios, strict=True))

    def line_for_all(line: Component) -> Component:
        cores = [
            line.cores[place].model_copy(
                update={
                    "name": core.name,
                    "amplitude": ratio * line.cores[place].amplitude,
                    "amplitude_se": ratio * line.cores[place].amplitude_se,
                    "drift_amplitude": ratio * line.cores[place].drift_amplitude,
                    # A copy is no second witness.
                    "supports": line.cores[place].supports and index in kept,
                }
            )
            for index, (core, place, ratio) in enumerate(entries)
        ]
        return line.model_copy(update={"cores": cores})

    summaries: list[CoreSummary] = [
        result.cores[place].model_copy(
            update={
                "name": core.name,
                "n_dropped": core.n_dropped,
                "value_name": core.value_name,
                "value_unit": core.value_unit,
                "noise": _scaled(result.cores[place].noise, ratio),
            }
        )
        for core, place, ratio in entries
    ]
    reference = {"reference_core": sent.cores[sent.reference_core].name}
    options = result.provenance.options
    zoom = options.zoom
    if isinstance(zoom.zeta, list):
        zoom = zoom.model_copy(update={"zeta": [zoom.zeta[place] for place in places]})
    provenance = Provenance.of(
        result.provenance.software_version,
        result.provenance.input_sha256,
        as_resolved(options, {"zoom": zoom, **reference}),
    )
    assert result.power_spectrum is not None
    spectra = [
        result.power_spectrum.cores[place].model_copy(update={"name": core.name})
        for core, place, _ in entries
    ]
    return result.model_copy(
        update={
            "power_spectrum": result.power_spectrum.model_copy(update={"cores": spectra}),
            "components": [line_for_all(line) for line in result.components],
            "candidates": [line_for_all(line) for line in result.candidates],
            "cores": summaries,
            "provenance": provenance,
            **reference,
        }
    )


def _scaled(noise: Noise, ratio: float) -> Noise:
    return Noise(
        white_sigma=ratio * noise.white_sigma,
        red=[RedNoise(sigma=ratio * term.sigma, time_scale=term.time_scale) for term in noise.red],
    )
