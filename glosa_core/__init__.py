"""GLOSA: the cycles that several unevenly sampled cores share. `__all__` is the public API."""

from typing import TYPE_CHECKING, Any

from glosa_core.analysis import analyze, make_request
from glosa_core.bounds import compute_bounds
from glosa_core.client import Client, JobError, ServiceError
from glosa_core.common.version import __version__
from glosa_core.errors import InputError
from glosa_core.evolutive import analyze_evolutive
from glosa_core.forcing import orbital_forcing
from glosa_core.readers import read_file
from glosa_core.reconstruction import reconstruct
from glosa_core.schemas.bounds import BoundsRequest, BoundsResult
from glosa_core.schemas.chronology import ChronologyRequest, ChronologyResult
from glosa_core.schemas.coherence import CoherenceRequest, CoherenceResult
from glosa_core.schemas.evolutive import EvolutiveRequest, EvolutiveResult
from glosa_core.schemas.planning import PlanRequest, PlanResult
from glosa_core.schemas.reconstruction import Reconstruction
from glosa_core.schemas.request import AnalysisOptions, AnalysisRequest, Core
from glosa_core.schemas.result import AnalysisResult
from glosa_core.views.figures import draw_figure, render_figure
from glosa_core.views.report import render_report
from glosa_core.views.tables import render_csv

if TYPE_CHECKING:
    from glosa_core.chronology import fit_chronology
    from glosa_core.coherence import analyze_coherence
    from glosa_core.planning import plan_study

__all__ = [
    "AnalysisOptions",
    "AnalysisRequest",
    "AnalysisResult",
    "BoundsRequest",
    "BoundsResult",
    "ChronologyRequest",
    "ChronologyResult",
    "Client",
    "CoherenceRequest",
    "CoherenceResult",
    "Core",
    "EvolutiveRequest",
    "EvolutiveResult",
    "InputError",
    "JobError",
    "PlanRequest",
    "PlanResult",
    "Reconstruction",
    "ServiceError",
    "__version__",
    "analyze",
    "analyze_coherence",
    "analyze_evolutive",
    "compute_bounds",
    "draw_figure",
    "fit_chronology",
    "make_request",
    "orbital_forcing",
    "plan_study",
    "read_file",
    "reconstruct",
    "render_csv",
    "render_figure",
    "render_report",
]


def __getattr__(name: str) -> Any:
    """These are loaded on their first use, as they would slow every other command's start."""
    if name == "fit_chronology":
        from glosa_core.chronology import fit_chronology

        return fit_chronology
    if name == "analyze_coherence":
        from glosa_core.coherence import analyze_coherence

        return analyze_coherence
    if name == "plan_study":
        from glosa_core.planning import plan_study

        return plan_study
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
