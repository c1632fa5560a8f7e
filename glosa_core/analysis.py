"""The joint analysis: the paper's Algorithm 1, with a noise model and significance around it."""

from collections.abc import Mapping
from typing import Any

from glosa_core.arrays import Progress
from glosa_core.lines.search import select_lines
from glosa_core.lines.stage import first_stage
from glosa_core.preparation.study import prepare
from glosa_core.reporting.copies import with_copies
from glosa_core.reporting.result import build_result
from glosa_core.running import input_hash, no_progress, one_thread
from glosa_core.schemas.base import parse_request
from glosa_core.schemas.request import AnalysisRequest
from glosa_core.schemas.result import AnalysisResult
from glosa_core.sparse.tuning import tune
from glosa_core.sparse.zoom import zoom_for


def analyze(
    request: AnalysisRequest | Mapping[str, Any], progress: Progress | None = None
) -> AnalysisResult:
    """Find the cycles that the cores share, with their significance and errors.

    `progress(stage, fraction)` is called as the work goes on. Bad input raises `InputError`.
    """
    parsed = parse_request(AnalysisRequest, request)
    report = progress or no_progress
    with one_thread():
        report("prepare", 0.0)
        sent = prepare(parsed)
        study = sent.without_copies()
        notices = list(study.notices)
        tuning = tune(study, notices)

        stage = first_stage(study)
        if not study.is_paper:
            report("noise", 0.05)
            stage = stage.with_new_noise()

        zoom = zoom_for(study, stage.responses)
        if not study.is_paper and study.options.zoom.lambda_ is None:
            tuning = zoom.self_tuned(tuning)
        spectrum = zoom.run(tuning, report)

        selection = select_lines(stage, spectrum, tuning, report)

        report("bounds", 0.75)
        result = build_result(selection, spectrum, tuning, notices, input_hash(parsed), report)
        return with_copies(result, sent)
