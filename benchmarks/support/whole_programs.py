"""Each zoom step's convex program over all its bands, to solve the fast way and as it is stated."""

from dataclasses import dataclass

import cvxpy as cp
import numpy as np

from glosa_core import AnalysisRequest
from glosa_core.estimator.convex.penalty import Penalty
from glosa_core.estimator.convex.tuning import tune
from glosa_core.estimator.convex.zoom import Zoom, program_on, zoom_for
from glosa_core.estimator.detection.lines import no_lines
from glosa_core.estimator.preparation.request import prepare


@dataclass(frozen=True)
class WholeProgram:
    zoom: Zoom
    dictionaries: list
    penalty: Penalty
    eligible: np.ndarray

    def solve_fast(self):
        return self.zoom.solve_level(self.dictionaries, self.penalty, self.eligible, list)

    def objective(self, spectrum):
        program = program_on(self.dictionaries, self.penalty, spectrum.bands)
        return program.objective_and_gap(spectrum.coefficients)[0]

    def solve_as_stated(self):
        """cvxpy's minimum, from a whitened samples-by-bands matrix for each core."""
        bands = np.flatnonzero(self.eligible)
        penalty, phi = self.penalty.take(bands), cp.Variable(bands.size, nonneg=True)
        cost, constraints = penalty.sparsity @ phi, []
        for dictionary, caps in zip(self.dictionaries, penalty.caps, strict=True):
            record = dictionary.record
            matrices = record.value[:, None], dictionary.columns(bands), record.trend
            value, columns, trend = whitened(dictionary.noise, matrices)
            beta, alpha = cp.Variable((2, bands.size)), cp.Variable(bands.size, nonneg=True)
            fitted = columns @ cp.vec(beta, order="C") + trend @ cp.Variable(trend.shape[1])
            cost += cp.sum_squares(value[:, 0] - fitted) + cp.norm1(cp.multiply(caps, phi - alpha))
            constraints.append(alpha >= cp.norm(beta, 2, axis=0))
        return cp.Problem(cp.Minimize(cost), constraints).solve(cp.CLARABEL)


def whitened(noise, matrices):
    if not noise.model.red:
        root = np.sqrt(noise.solve(np.ones_like(matrices[0])))
        return [root * matrix for matrix in matrices]
    root = np.linalg.cholesky(noise.solve(np.eye(len(matrices[0])))).T
    return [root @ matrix for matrix in matrices]


def whole_programs(request):
    """The programs of a request's zoom. Where bands are readmitted, it has only its last step."""
    prepared = prepare(AnalysisRequest.model_validate(request))
    lines = no_lines(prepared)
    lines = lines if prepared.is_paper else lines.with_new_noise(rough=True)
    zoom = zoom_for(prepared, lines.whitening.responses)
    tuning = tune(prepared, [])
    tuning = tuning if prepared.is_paper else zoom.self_tuned(tuning)
    programs, eligible = [], np.ones(tuning.grid(tuning.levels[0]).size, dtype=bool)
    for level in tuning.levels:
        programs.append(WholeProgram(zoom, *zoom.level(tuning, level), eligible))
        active = np.zeros(eligible.size, dtype=bool)
        active[programs[-1].solve_fast().active(tuning.tau)] = True
        eligible = np.repeat(active, tuning.subdivision)
    return programs
