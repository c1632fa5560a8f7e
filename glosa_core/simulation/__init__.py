"""The paper's simulator: ice-core sampling, orbital lines, and noise and age errors of several kinds."""

from glosa_core.simulation.cores import VARIANTS, Simulation, simulate
from glosa_core.simulation.sampling import SamplingModel

__all__ = ["VARIANTS", "SamplingModel", "Simulation", "simulate"]
