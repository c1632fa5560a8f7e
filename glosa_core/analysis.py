"""The joint analysis: the paper's Algorithm 1, with a noise model and significance around it."""

from collections.abc import Mapping, Sequence
from typing import Any, Literal, Never

from glosa_core.common.arrays import Progress
from glosa_core.common.running import input_hash, no_progress, one_thread
from glosa_core.estimator.convex.tuning import tune
from glosa_core.estimator.convex.zoom import zoom_for
from glosa_core.estimator.detection.lines import no_lines
from glosa_core.estimator.detection.search import find_cycles
from glosa_core.estimator.preparation.request import prepare
from glosa_core.estimator.results.assembly import build_result
from glosa_core.estimator.results.copies import with_copies
from glosa_core.readers.objects import request_from
from glosa_core.schemas.base import Notice
from glosa_core.schemas.request import AnalysisOptions, AnalysisRequest, ZoomOptions
from glosa_core.schemas.result import AnalysisResult


def analyze(
    request: AnalysisRequest | Mapping[str, Any] | Sequence[Any] | Any,
    progress: Progress | None = None,
    *,
    time_unit: str | None = None,
    period_min: float | None = None,
    period_max: float | None = None,
    age_min: float | None = None,
    age_max: float | None = None,
    targets: Sequence[float] | Literal["orbital", "solar"] | None = None,
    epoch: float | None = None,
    alpha: float | None = None,
    cycles: Literal["auto", "steady"] | None = None,
    noise: Literal["auto", "white", "red"] | None = None,
    detrend: Literal["mean", "linear", "quadratic", "cubic", "smooth"] | None = None,
    method: Literal["auto", "paper"] | None = None,
    n_components: int | None = None,
    max_components: int | None = None,
    reference_age: float | None = None,
    reference_core: str | None = None,
    seed: int | None = None,
    solver: Literal["auto", "cvxpy"] | None = None,
    zoom: ZoomOptions | Mapping[str, Any] | None = None,
    **unknown: Never,
) -> AnalysisResult:
    """Find the cycles that the cores share, with their significance and errors.

    Each core is a trend, noise, and ``Σ amplitude·cos(2π·age/period + phase)``. The cores share
    the periods and nothing else, and no sample is interpolated.

    Parameters
    ----------
    request : list, AnalysisRequest or dict
        A list of records, or a whole request. A record is a reading from `read_file`, a file's
        path, a DataFrame (read as a file's table is), a Series with its ages in the index, an
        xarray DataArray, a Pyleoclim series, an ``(age, value)`` pair or a `Core`. NaN in an
        array is a missing value.
    progress : callable, optional
        Called as ``progress(stage, fraction)``. An exception that it raises stops the work.
    time_unit : str, optional
        The unit of the periods and ages here and in the result, and of records that state none.
    period_min, period_max : float, optional
        The range of periods to search. By default, what the sampling allows.
    age_min, age_max : float, optional
        The interval to analyse.
    targets : list of float, or {"orbital", "solar"}, optional
        Periods to test because they were expected beforehand. By default the orbital ones, where
        the ages allow; ``[]`` tests none.
    alpha : float, optional
        The accepted chance of reporting any cycle in pure noise; 0.05 by default.
    epoch, cycles, noise, detrend, method, n_components, max_components : optional
    reference_age, reference_core, seed, solver, zoom : optional
        As in `AnalysisOptions`. A keyword overrides the same option in a request.
    **unknown
        Any other keyword is refused, with the nearest known name.

    Returns
    -------
    AnalysisResult
        Periods are in `time_unit`, and frequencies in cycles per `time_unit`. The same request
        always gives the same result.

    Raises
    ------
    InputError
        If the request cannot be analysed. It names the core, the field and the row.

    References
    ----------
    D. Svedberg, F. Elvander and A. Jakobsson, "Determining Joint Periodicities in Multi-time Data
    With Sampling Uncertainties".

    Examples
    --------
    >>> from glosa_core import analyze
    >>> from glosa_core.simulation import simulate
    >>> result = analyze(simulate(periods=[100, 41]).request)
    >>> [round(line.period) for line in result.components], result.time_unit
    ([100, 41], 'kyr')
    >>> pairs = [(core["age"], core["value"]) for core in simulate(periods=[41]).request["cores"]]
    >>> round(analyze(pairs, time_unit="kyr", period_min=10).components[0].period)
    41
    """
    options = {key: given for key, given in locals().items() if key in AnalysisOptions.model_fields}
    keywords = options | unknown | {"time_unit": time_unit}
    parsed, of_reading = request_from(AnalysisRequest, request, keywords)
    return _run(parsed, of_reading, progress or no_progress)


def _run(parsed: AnalysisRequest, of_reading: list[Notice], report: Progress) -> AnalysisResult:
    with one_thread():
        report("prepare", 0.0)
        sent = prepare(parsed)
        prepared = sent.without_copies()
        notices = [*of_reading, *prepared.notices]
        tuning = tune(prepared, notices)

        lines = no_lines(prepared)
        if not prepared.is_paper:
            report("noise", 0.05)
            # The zoom only proposes lines, and the noise is fitted in full once they are out.
            lines = lines.with_new_noise(rough=True)

        zoom = zoom_for(prepared, lines.whitening.responses)
        if not prepared.is_paper and prepared.options.zoom.lambda_ is None:
            tuning = zoom.self_tuned(tuning)
        spectrum = zoom.run(tuning, report)

        model = find_cycles(lines, spectrum, tuning, report)

        report("bounds", 0.75)
        result = build_result(model, spectrum, tuning, notices, input_hash(parsed), report)
        return with_copies(result, sent)


def make_request(records: Any, **keywords: Any) -> AnalysisRequest:
    """The request that `analyze` makes of these records and keywords.

    It holds the samples, which `reconstruct` and some figures need, and a `Client` can send it.

    Parameters
    ----------
    records, **keywords
        As for `analyze`.

    Returns
    -------
    AnalysisRequest
        It has no room for the warnings of reading the records, which `analyze` reports.

    Raises
    ------
    InputError
        If a record cannot be read, or a keyword is unknown or malformed.

    Examples
    --------
    >>> from glosa_core import make_request
    >>> make_request([([0.5, 1.5], [3.2, 3.4])], period_min=10).options.period_min
    10.0
    """
    return request_from(AnalysisRequest, records, keywords)[0]
