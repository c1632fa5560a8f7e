"""The evolutive request and its result: the joint analysis in sliding windows."""

from typing import Literal

from pydantic import Field

from glosa_core.schemas.base import Notice, Positive, ResultModel
from glosa_core.schemas.bounds import SCHEMA_VERSION
from glosa_core.schemas.display import Displayed
from glosa_core.schemas.request import AnalysisRequest
from glosa_core.schemas.result import Provenance, TargetResult

MOST_WINDOWS = 500


class EvolutiveRequest(AnalysisRequest):
    """Several cores, and how to follow their shared cycles through time.

    Parameters
    ----------
    cores, time_unit, options
        As in `AnalysisRequest`.
    window : float, optional
        Each window's length, in `time_unit`. By default three times `period_max`.
    step : float, optional
        From one window to the next, in `time_unit`. By default about an eighth of a window.

    Raises
    ------
    pydantic.ValidationError
        A `ValueError`, if a field is unknown or malformed.

    Examples
    --------
    >>> from glosa_core import EvolutiveRequest
    >>> EvolutiveRequest(cores=[{"ref": "lr04"}], time_unit="kyr", window=400).window
    400.0
    """

    window: Positive | None = None
    """Each window's length, in `time_unit`. Omitted: three times `period_max`, or a fifth of the
    longest core if that is omitted too; never more than half of it."""
    step: Positive | None = None
    """The distance from one window to the next; there can be at most 500 windows. Omitted: about
    an eighth of a window."""


class WindowCore(ResultModel):
    """One line in one core, within a window."""

    name: str
    amplitude: float
    """In the core's own unit, so that windows can be compared."""
    amplitude_se: float
    lag: float | None
    """How much later than `options.reference_core`, or else the first core, it peaks. Null in a
    window that the reference sits out."""
    lag_se: float | None
    supports: bool
    """Whether this core shows the line on its own."""


class WindowLine(ResultModel):
    """One line of a window's joint spectrum."""

    period: float
    period_se: float
    period_ci: tuple[float, float]
    """The 95% interval."""
    frequency: float
    width: float = 0.0
    """That of the cycle's own peak at half height, in cycles per `time_unit`; 0 if it is steady."""
    amplitude: float
    """The mean over the cores, each scaled to unit variance within the window."""
    power: float
    """amplitude² / 2."""
    p_value: float
    """The chance that noise alone gives so strong a line anywhere in this window's band. It is
    not corrected for the number of windows."""
    significant: bool
    n_supporting: int
    """How many cores show the line on their own."""
    cores: list[WindowCore] = Field(default_factory=list)
    """Those that took part. Empty in a result that was stored before release 0.3."""


class EvolutiveWindow(ResultModel):
    index: int
    """The window's place, from 0."""
    age_min: float
    age_max: float
    age: float
    """The window's centre."""
    cores: list[str]
    """The cores that took part; none in a gap."""
    gap: str | None
    """Why the window has no spectrum; null if it has one."""
    lines: list[WindowLine]
    """Longest period first: the reported lines, and the strongest that are not significant."""
    power: list[float | None]
    """The map's row: the cores' mean periodogram, as a share of the variance, at its highest
    around each of the result's frequencies. Null where the window could not be searched."""
    targets: list[TargetResult] = Field(default_factory=list)
    """The tests of `options.targets` in this window alone."""
    warning_codes: list[str]
    """The codes of this window's warnings, which the result's `warnings` explain."""


class EvolutiveCore(ResultModel):
    name: str
    n_samples: int
    n_dropped: int
    """Rows left out for holding a null."""
    age_min: float
    age_max: float
    value_name: str | None = None
    """The proxy, if the core named it."""
    value_unit: str | None = None
    n_windows: int
    """How many windows the core took part in."""


class EvolutiveResult(Displayed):
    """The shared cycles in each of a run of windows.

    Attributes
    ----------
    windows : list of EvolutiveWindow
        By ascending `age`. Each has its `lines` and its row of `power`, or the reason for a `gap`.
        A line has each core's `amplitude`, in its own unit, and its `lag`.
    window, step : float
        As resolved, in `time_unit`.
    frequency : list of float
        The axis of `power`, in cycles per `time_unit`.
    time_unit, age_unit, cores, warnings, provenance
        Much as in `AnalysisResult`.

    Examples
    --------
    >>> from glosa_core import analyze_evolutive
    >>> from glosa_core.simulation import simulate
    >>> request = simulate(periods=[41]).request | {"window": 200, "step": 200}
    >>> result = analyze_evolutive(request)
    >>> [len(window.power) == len(result.frequency) for window in result.windows]
    [True, True]
    """

    kind: Literal["evolutive"] = "evolutive"
    """Tells the kinds of result apart."""
    schema_version: int = SCHEMA_VERSION
    time_unit: str | None
    age_unit: str | None
    """`time_unit` with the datum of the ages in this result, such as "kyr BP". If it is a
    length, the ages in this result are depths."""
    window: float
    step: float
    frequency: list[float]
    """The map's axis, ascending in equal ratios."""
    windows: list[EvolutiveWindow]
    """In ascending order of `age`."""
    cores: list[EvolutiveCore]
    warnings: list[Notice]
    provenance: Provenance

    @property
    def reference_core(self) -> str:
        """The core that lags are measured against."""
        return self.provenance.options.reference_core or self.cores[0].name
