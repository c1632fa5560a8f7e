"""Which notices are routine. Any other may change a conclusion, and is shown in full."""

from typing import Literal

Severity = Literal["warning", "note"]

_ROUTINE = frozenset(
    {
        "age_correlation_assumed",
        "age_sigma_assumed",
        "band_assumed",
        "band_limited",
        "cells_converted",
        "cells_flagged",
        "cells_not_numbers",
        "date_errors_read",
        "dated_through_depth",
        "dates_assembled",
        "encoding_assumed",
        "end_left_out",
        "ensemble_chosen",
        "ensemble_extended",
        "ensemble_reduced",
        "lambda_lowered",
        "missing_code_assumed",
        "no_significant_line",
        "not_correlated",
        "outside_age_model",
        "outside_zoom",
        "rates_assumed",
        "reference_exact",
        "rows_dropped",
        "rows_invalid",
        "rows_skipped",
        "sigma_filled",
        "sigma_rescaled",
        "split_into_cores",
        "years_bc",
        "zoom_not_converged",
    }
)


def usual_severity(code: str) -> Severity:
    return "note" if code in _ROUTINE else "warning"
