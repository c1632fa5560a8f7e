"""A methods paragraph that says what was done to get this very result."""

from glosa_core.common.astronomy import OLDEST_MODELLED_EPOCH
from glosa_core.common.units import axis_name, is_length
from glosa_core.schemas.evolutive import EvolutiveResult
from glosa_core.schemas.request import AnalysisOptions
from glosa_core.schemas.result import AnalysisResult
from glosa_core.views.wording import counted, proxy, quantity, rounded

PAPER = (
    "D. Svedberg, F. Elvander and A. Jakobsson, “Determining Joint Periodicities in Multi-time "
    "Data With Sampling Uncertainties”."
)
_MOST_PROXIES = 6
_LOCAL_LEVEL = "each cycle was tested against the level of the residuals around it"
_BACKGROUND = (
    "the spectrum that this whitened was given a smooth background (a bending power law over a "
    "white floor, times a stiff spline), fitted together with the cycles by Whittle's likelihood"
)
_WANDERING = (
    "Each cycle was modelled as a steady sinusoid or, where the likelihood clearly favoured it, as "
    "a wandering cycle: a spectral peak of some width, whose centre the records share, and whose "
    "amplitude and phase drift."
)
_SHAPES = (
    "A cycle could be a steady sinusoid, a wandering one (a spectral peak up to a quarter of its "
    "frequency wide, whose amplitude and phase drift), or part of each. Its evidence, period and "
    "interval were averaged over those shapes, and it is called wandering where that is the more "
    "probable."
)
_SEARCH = (
    "Cycles were then added where the residual spectra called for them, and merged or dropped by "
    "the same likelihood. That model covered all the periods that the sampling supports, and did "
    "not depend on the significance level."
)
_TEST = (
    "Each cycle's p-value comes from its likelihood ratio against a background fitted without it, "
    "as a harmonic mean p-value under a prior that gives each octave about equal weight."
)
_ALLOWANCES = {
    "interpolated": "A record that looked interpolated was not counted at periods that its "
    "original samples could not show.",
    "smoothed": "The background of a record that looked smoothed allowed for that filter.",
    "duplicate_core": "Records that held the same data were counted once.",
}
_NOISE = {
    "auto": "Each record's noise was modelled as white, plus up to two Ornstein–Uhlenbeck (red) "
    "terms where the likelihood called for them",
    "red": "Each record's noise was modelled as white plus one or two Ornstein–Uhlenbeck (red) "
    "terms, given enough samples",
    "white": "Each record's noise was assumed to be white, with a variance of its own",
}


def methods_paragraph(result: AnalysisResult | EvolutiveResult) -> str:
    options = result.provenance.options
    sentences = [_data(result), _estimator(options), _shapes(result), _noise(result)]
    sentences += _search(result)
    if isinstance(result, EvolutiveResult):
        sentences.insert(1, _windows(result))
    sentences += [_selection(result), _errors(result), _targets(result)]
    return " ".join(filter(None, sentences))


def is_first_release(result: AnalysisResult | EvolutiveResult) -> bool:
    """Release 0.1 knew only steady lines, and fitted no background."""
    return result.provenance.software_version.startswith("0.1.")


def is_second_release(result: AnalysisResult | EvolutiveResult) -> bool:
    """Release 0.2 chose one shape for each cycle, and bent the threshold to agree with its test."""
    return result.provenance.software_version.startswith("0.2.")


def _is_current(result: AnalysisResult | EvolutiveResult) -> bool:
    return not is_first_release(result) and not is_second_release(result)


def _search(result: AnalysisResult | EvolutiveResult) -> list[str]:
    if not _is_current(result):
        return []
    options, codes = result.provenance.options, {notice.code for notice in result.warnings}
    is_white = options.noise == "white" or options.method == "paper"
    if is_white:
        codes.discard("smoothed")
    allowances = [sentence for code, sentence in _ALLOWANCES.items() if code in codes]
    if options.method == "paper":
        return ["Lines were then added or exchanged wherever that improved the fit.", *allowances]
    return [_SEARCH, *allowances, "" if is_white else _TEST]


def _may_wander(result: AnalysisResult | EvolutiveResult) -> bool:
    options = result.provenance.options
    return options.method != "paper" and options.cycles == "auto" and not is_first_release(result)


def _data(result: AnalysisResult | EvolutiveResult) -> str:
    options = result.provenance.options
    samples = sum(core.n_samples for core in result.cores)
    first, last = min(c.age_min for c in result.cores), max(c.age_max for c in result.cores)
    ages = f"{rounded(first, 6)} to {rounded(last, 6)} {result.age_unit or ''}".strip()
    shortest, longest = options.period_min or 0, options.period_max or 0
    return (
        f"We searched {counted(len(result.cores), 'record')}{_proxies(result)} "
        f"({counted(samples, 'sample')}, {axis_name(result.age_unit)}s {ages}) for "
        f"{'shared ' if len(result.cores) > 1 else ''}cycles with periods from "
        f"{rounded(shortest)} to {quantity(longest, result.time_unit)}, using GLOSA "
        f"{result.provenance.software_version}, which builds on the joint sparse estimator of "
        "Svedberg, Elvander and Jakobsson."
    )


def _proxies(result: AnalysisResult | EvolutiveResult) -> str:
    named = [proxy(core.value_name, core.value_unit) for core in result.cores if core.value_name]
    distinct = list(dict.fromkeys(named))
    if not distinct:
        return ""
    listed = distinct[:_MOST_PROXIES]
    if listed != distinct:
        listed.append("other proxies")
    elif len(named) < len(result.cores):
        listed.append("unnamed proxies")
    *others, last = listed
    return f" of {', '.join(others)} and {last}" if others else f" of {last}"


def _windows(result: EvolutiveResult) -> str:
    return (
        f"The analysis was made separately in {counted(len(result.windows), 'window')} of "
        f"{quantity(result.window, result.time_unit)}, at steps of "
        f"{quantity(result.step, result.time_unit)}. A record took part in a window only if it had "
        f"at least eight distinct {axis_name(result.age_unit)}s there and covered at least half "
        "of it."
    )


def _estimator(options: AnalysisOptions) -> str:
    trend = "mean" if options.detrend == "mean" else f"{options.detrend} trend"
    binned = (
        "" if options.method == "paper" else ", though very close samples may have been averaged"
    )
    zoom, weights = options.zoom, []
    if zoom.lambda_ is not None:
        weights.append(f"λ = {zoom.lambda_:.3g}")
    if zoom.zeta is not None:
        zetas = zoom.zeta if isinstance(zoom.zeta, list) else [zoom.zeta]
        weights.append("ζ = " + " to ".join(f"{z:.3g}" for z in sorted({min(zetas), max(zetas)})))
    if zoom.q:
        weights.append("q set by period range")
    stated = f" ({', '.join(weights)})" if weights else ""
    return (
        f"Each record was scaled to unit variance about its {trend}; no value was "
        f"interpolated{binned}. Candidate periods came from a sparse convex program on ever "
        f"narrower frequency bands{stated}, and were refined off the grid by least squares, with "
        f"an amplitude, a phase and a {trend} for each record."
    )


def _shapes(result: AnalysisResult | EvolutiveResult) -> str:
    if not _may_wander(result):
        return "Every cycle was taken to be a steady sinusoid."
    return _SHAPES if _is_current(result) else _WANDERING


def _noise(result: AnalysisResult | EvolutiveResult) -> str:
    options, cores = result.provenance.options, len(result.cores)
    if options.method == "paper":
        alike = ", equally strong in every scaled record and independent between them"
        return f"As in that paper, the noise was assumed to be white{alike if cores > 1 else ''}."
    shared = "; noise that the records share was allowed for" if cores > 1 else ""
    is_old = is_first_release(result)
    level = "" if options.noise == "white" else f", and {_LOCAL_LEVEL if is_old else _BACKGROUND}"
    weights = " Each record was weighted by what it could show at that period."
    return f"{_NOISE[options.noise]}{level}{shared}.{weights if cores > 1 and not is_old else ''}"


def _selection(result: AnalysisResult | EvolutiveResult) -> str:
    options = result.provenance.options
    if options.n_components is None:
        rule = f"Cycles with p ≤ {options.alpha:g} were reported, up to {options.max_components}"
    else:
        rule = (
            f"The number of cycles was fixed at {options.n_components}, and those with "
            f"p ≤ {options.alpha:g} are called significant"
        )
    scope = (
        "the whole band, but not for the number of windows, and overlapping windows are not "
        "independent"
        if isinstance(result, EvolutiveResult)
        else "the whole band"
    )
    widths = "widths and over " if _may_wander(result) else ""
    return f"{rule}; p-values allow for the search over {widths}{scope}."


def _errors(result: AnalysisResult | EvolutiveResult) -> str:
    if isinstance(result, AnalysisResult) and not result.components:
        return "No cycle was significant in that search."
    if is_length(result.time_unit):
        return (
            "The records were analysed in depth, so periods are lengths. The 95% intervals hold "
            "no error of the depths, and assume a steady rate of accumulation."
        )
    if isinstance(result, EvolutiveResult):
        return (
            "The 95% intervals include the noise, and the age error of any record that stated "
            "one; all other ages were taken as exact."
        )
    wanders = any(line.width for line in result.components)
    causes = "the noise and the wandering" if wanders else "the noise alone"
    if _is_current(result) and _may_wander(result):
        causes = "the noise and any wandering"
    if not any(line.period_se_age for line in result.components):
        return f"The ages were taken as exact, so the 95% intervals reflect {causes}."
    exact = sum(core.age_sigma is None for core in result.cores)
    others = f"; the ages of {counted(exact, 'record')} were taken as exact" * bool(exact)
    if not _is_current(result):
        others = "; the ages of any record with no stated error were taken as exact"
    return (
        f"The 95% intervals combine {causes.removesuffix(' alone')} with the stated age errors, "
        f"through the misspecified Cramér–Rao bound{others}."
    ) + (" A wandering cycle's interval is that of its peak's centre." if wanders else "")


def _targets(result: AnalysisResult | EvolutiveResult) -> str:
    options = result.provenance.options
    if not options.targets:
        return ""
    if isinstance(options.targets, list):
        listed = ", ".join(rounded(period, 6) for period in options.targets)
        named = f"the periods named beforehand, {listed} {result.time_unit or ''}".strip()
    elif options.targets == "solar":
        named = "the customary solar periods"
    else:
        when = "each window's age" if options.epoch is None else quantity(options.epoch / 1e3, "Ma")
        named = (
            f"the orbital periods at {when} (secular frequencies of Laskar et al. 2004, precession "
            "after Farhat et al. 2022)"
        )
    guessed = options.targets == "orbital" and (options.epoch or 0) > OLDEST_MODELLED_EPOCH
    return (
        f"Apart from that search, we tested {named}, each within a stated range, with Holm's "
        "correction for their number; upper limits on their amplitudes are at 95%"
        + (", under any stated age errors." if _is_current(result) else ".")
    ) + (" That precession model ends at 3.3 Ga, and was extrapolated." if guessed else "")
