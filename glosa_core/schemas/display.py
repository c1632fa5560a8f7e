"""How a result shows itself in a notebook. The views are loaded only when one is asked for."""

from types import ModuleType
from typing import TYPE_CHECKING, cast

from glosa_core.schemas.base import ResultModel

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from pandas import DataFrame


def _views() -> ModuleType:
    from glosa_core.views import notebook

    return notebook


class Displayed(ResultModel):
    """A result with a short text, an HTML view, a table and a figure."""

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {self}>"

    def __str__(self) -> str:
        return cast("str", _views().as_text(self))

    def _repr_html_(self) -> str:
        return cast("str", _views().as_html(self))

    def to_pandas(self) -> "DataFrame":
        """The table as a pandas DataFrame, with every digit kept. It needs pandas.

        An analysis has a row for each component, and bounds one for each period. An evolutive
        result has a row for each cycle of each window, and a coherence one for each band of each
        core. A chronology, a reading or a reconstruction has a row for each sample.
        """
        return _views().as_frame(self)

    def plot(self, ax: "Axes | None" = None, *, orbital: bool = False) -> "Axes":
        """Draw the main figure, and return its Axes.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default, in a new pyplot figure.
        orbital : bool, optional
            Mark the orbital periods, on the spectrum of an analysis or an evolutive result.
        """
        return cast("Axes", _views().plot(self, ax, orbital))
