"""A chronology's paragraph of methods, for a paper."""

from glosa_core.common.astronomy import orbital_terms
from glosa_core.schemas.chronology import ChronologyResult, UsedReference
from glosa_core.views import wording as w
from glosa_core.views.chronology import one_a_hole


def _aligned(reference: UsedReference, rates: str) -> list[str]:
    errors = "include" if reference.has_age_errors else "do not include"
    return [
        f"Each record was aligned to {reference.name} with a hidden Markov model, as that "
        "reference with a fitted scale, offset and sign, plus red noise with heavy tails.",
        "The sedimentation rate varied as a random walk, with rare losses or additions of "
        f"sediment, about means of {rates}.",
        f"The intervals {errors} the errors of the reference's own ages.",
        "Samples much closer than the reference's features were averaged, and values beyond four "
        "robust standard deviations were clipped.",
    ]


def _tuned(result: ChronologyResult, rates: str) -> list[str]:
    options, source = result.provenance.options, ""
    periods = [cycle.period for cycle in result.cores[0].cycles]
    if options.targets == "orbital":
        periods = [term.period for term in orbital_terms(options.epoch or 0)]
        source = (
            f"These are the orbital terms at {w.rounded((options.epoch or 0) / 1000, 4)} Ma, from "
            "the secular frequencies of Laskar et al. (2004) with the drift of Hoang et al. "
            "(2021), and the precession of Farhat et al. (2022) with the uncertainty of Waltham "
            "(2015), as fitted by Malinverno and Meyers (2024)."
        )
    joint = [core.hole for core in one_a_hole(result) if core.correlated_with]
    return [
        f"Each record was modelled as sinusoids of {w.listed([w.rounded(p, 4) for p in periods])} "
        "kyr, with slowly drifting amplitudes and phases, in red noise, under a monotone age model "
        "whose sedimentation rate varies smoothly.",
        source,
        "Samples much closer than the shortest cycle were averaged, and none was interpolated. "
        "Values beyond four robust standard deviations were clipped, and so were jumps beyond 4.5.",
        f"A particle filter averaged over age models at mean rates of {rates}.",
        f"{w.listed(joint)} were aligned to each other, and tuned on a stack." if joint else "",
    ]


def chronology_methods(result: ChronologyResult) -> str:
    holes = one_a_hole(result)
    tried = [rate for core in holes for rate in core.evidence.rate]
    rates = f"{w.rounded(min(tried), 3)} to {w.rounded(max(tried), 3)} cm/kyr"
    dates = sum(len(core.dates) for core in holes)
    sentences = [
        f"Ages were estimated from depth with GLOSA {result.provenance.software_version}.",
        *(_aligned(result.reference, rates) if result.reference else _tuned(result, rates)),
        f"The models were conditioned on {w.counted(dates, 'date')}." if dates else "",
        "Rival solutions were weighed by their evidence, tempered to allow for misfit.",
        "The stack is the holes' mean, each weighted by its misfit." if result.stack else "",
        "The p-value is the reciprocal of a Monte Carlo estimate of the Bayes factor against the "
        "best-fitting noise. It estimates, cautiously but with no guarantee, the chance that noise "
        "with the same freedom to stretch fits as well.",
    ]
    return " ".join(filter(None, sentences))
