"""GLOSA: the cycles that several unevenly sampled cores share. `__all__` is the public API."""

from glosa_core.analysis import analyze
from glosa_core.bounds import compute_bounds
from glosa_core.client import Client, JobError, ServiceError
from glosa_core.errors import InputError
from glosa_core.readers import read_file
from glosa_core.schemas.bounds import BoundsRequest, BoundsResult
from glosa_core.schemas.request import AnalysisOptions, AnalysisRequest, Core
from glosa_core.schemas.result import AnalysisResult
from glosa_core.version import __version__

__all__ = [
    "AnalysisOptions",
    "AnalysisRequest",
    "AnalysisResult",
    "BoundsRequest",
    "BoundsResult",
    "Client",
    "Core",
    "InputError",
    "JobError",
    "ServiceError",
    "__version__",
    "analyze",
    "compute_bounds",
    "read_file",
]
