"""A plan as rounds of pieces, which any processes may compute in any order.

The first round fits the pilot. Each later one doubles the runs of whatever is not yet known well
enough. A run's random numbers depend only on its number and the seed, so the result does not
depend on who computed what, nor one design's on the others.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from glosa_core.analysis import analyze
from glosa_core.common.arrays import Progress
from glosa_core.common.running import Round, one_thread
from glosa_core.common.units import is_length
from glosa_core.planning.designs import Layout, designs_of, lay_out, naming
from glosa_core.planning.pilot import Assumptions, before_fitting, fit_pilot, prepare_pilot
from glosa_core.planning.trials import Trial, is_settled, score
from glosa_core.schemas.base import ResultModel, parse_request
from glosa_core.schemas.planning import PlanRequest
from glosa_core.schemas.request import AnalysisRequest

STAGE = "simulations"
# The fewest that can settle a share of 0 or 1 to the default precision.
_FIRST_RUNS = 40
# So many that reading the request for them costs little beside their analyses.
_RUNS_PER_PIECE = 10
# These speak of the pilot's cores, and not of simulated ones.
_OF_THE_PILOT = {"age_min", "age_max", "reference_age", "reference_core"}


class Piece(ResultModel):
    """The pilot's fit, or some runs of one design."""

    assumptions: Assumptions | None = None
    design: int = 0
    with_cycles: bool = False
    first_run: int = 0
    trials: list[Trial] = []  # noqa: RUF012


@dataclass(frozen=True)
class Batch:
    design: int
    with_cycles: bool
    runs: range


class Plan:
    """A request, and the pieces that earlier rounds have given."""

    def __init__(self, request: PlanRequest, known: Sequence[Piece]) -> None:
        self.request, self.pilot = request, prepare_pilot(request)
        self.designs = designs_of(request, self.pilot)
        fitted = next((piece.assumptions for piece in known if piece.assumptions), None)
        self.awaits_fit = self.pilot is not None and fitted is None
        self.assumptions = fitted or before_fitting(request, self.pilot)
        self._known = sorted(known, key=lambda piece: piece.first_run)
        self._layout: tuple[int, Layout] | None = None

    @property
    def time_unit(self) -> str | None:
        unit = self.pilot.prepared.unit if self.pilot else self.request.time_unit
        return str(unit) if unit else None

    @cached_property
    def options(self) -> dict[str, Any]:
        given = self.request.options
        options = given.model_dump(exclude_unset=True, exclude=_OF_THE_PILOT)
        if given.targets is None and self.assumptions.cycles:
            options["targets"] = [cycle.period for cycle in self.assumptions.cycles]
        return options

    def layout(self, design: int) -> Layout:
        if self._layout is None or self._layout[0] != design:
            with naming(self.designs[design]):
                self._layout = design, lay_out(self.designs[design], self.assumptions, self.pilot)
        return self._layout[1]

    def simulated(self, design: int, with_cycles: bool, run: int) -> AnalysisRequest:
        rng = np.random.default_rng([self.request.options.seed, with_cycles, run])
        study = self.layout(design).study
        cores = study.cores(study.draw(rng, with_cycles=with_cycles))
        # Depths are simulated as ages with no unit, since only those can have errors.
        unit = None if is_length(self.time_unit) else self.time_unit
        fields = {"cores": cores, "time_unit": unit, "options": self.options}
        return parse_request(AnalysisRequest, fields)

    def trials(self, design: int, with_cycles: bool) -> list[Trial]:
        pieces = (p for p in self._known if (p.design, p.with_cycles) == (design, with_cycles))
        return [trial for piece in pieces for trial in piece.trials]

    def open_series(self) -> list[Batch]:
        """For each share that is not yet settled, all the runs that it may still take."""
        runs, series = self.request.runs, []
        for design in range(len(self.designs)):
            for with_cycles in (True, False) if self.assumptions.cycles else (False,):
                done = self.trials(design, with_cycles)
                if not (done and is_settled(done, with_cycles, self.request.precision)):
                    series.append(Batch(design, with_cycles, range(len(done), runs)))
        return [each for each in series if each.runs]

    def batches(self) -> list[Batch]:
        """Those of the next round."""
        batches = []
        for series in self.open_series():
            now = series.runs[: max(series.runs.start, _FIRST_RUNS)]
            now = now if self.request.precision else series.runs
            for start in range(0, len(now), _RUNS_PER_PIECE):
                runs = now[start : start + _RUNS_PER_PIECE]
                batches.append(Batch(series.design, series.with_cycles, runs))
        return batches


def next_round(request: PlanRequest, known: Sequence[Piece]) -> Round:
    plan = Plan(request, known)
    if plan.awaits_fit:
        return Round(1, 0, 0)
    batches, most = plan.batches(), request.runs * len(plan.designs)
    most *= 2 if plan.assumptions.cycles else 1
    done = most - sum(len(series.runs) for series in plan.open_series())
    return Round(len(batches), done / most, (done + sum(len(b.runs) for b in batches)) / most)


def compute_pieces(
    request: PlanRequest, known: Sequence[Piece], indices: Iterable[int], progress: Progress
) -> list[Piece]:
    """These pieces of the next round, counted from 0."""
    plan = Plan(request, known)
    with one_thread():
        if plan.pilot and plan.awaits_fit:
            fitted = fit_pilot(request, plan.pilot, lambda _, done: progress("pilot", done))
            return [Piece(assumptions=fitted)]
        batches = plan.batches()
        chosen = [batches[index] for index in indices]
        total, done, pieces = sum(len(batch.runs) for batch in chosen), 0, []

        def report(*_: object) -> None:
            progress(STAGE, done / total)

        for batch in chosen:
            piece = Piece(design=batch.design, with_cycles=batch.with_cycles)
            piece.first_run = batch.runs.start
            for run in batch.runs:
                simulated = plan.simulated(batch.design, batch.with_cycles, run)
                result = analyze(simulated, report)
                piece.trials.append(score(plan.layout(batch.design).study, result))
                done += 1
            pieces.append(piece)
        return pieces
