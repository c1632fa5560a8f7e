"""Ages from depth: simulated cores, records with published ages, joint dating, and speed."""

import csv

import numpy as np
from scipy.ndimage import gaussian_filter1d

from benchmarks.support.monte_carlo import command_line
from benchmarks.support.reference import reference_folder
from benchmarks.support.sections import KNOWN, held_out, known_record, request_for
from benchmarks.support.tables import percent, print_header, print_row
from benchmarks.support.timing import seconds
from glosa_core import analyze, fit_chronology
from glosa_core.common.astronomy import frequencies
from glosa_core.estimator.preparation.age_errors import ou_paths
from glosa_core.simulation import simulate_sections

DURATION = 1200.0
# Seeds below this were looked at while the defaults were chosen.
FIRST_SEED = 1000
# Published ages are tuned too, so an interval may miss one by this share.
SLACK = 0.02
JOINT = {"independent": 0.0, "half shared": 0.5}


def _some(repeat, share):
    seeds = repeat.keywords["seeds"]
    return seeds[: max(2, round(share * len(seeds)))]


def one_core(_, seed):
    result = fit_chronology(simulate_sections(FIRST_SEED + seed).request)
    core = result.cores[0]
    return {
        "covers": core.duration_ci[0] <= DURATION <= core.duration_ci[1],
        "error": abs(core.duration / DURATION - 1),
        "width": np.ptp(core.duration_ci) / 2 / DURATION,
        "found": result.significant,
    }


def simulated(repeat):
    runs = repeat(one_core, None)
    print_header("runs", "significant", "interval covers", "median error", "median half-width")
    shares = (f"{np.median(runs[name]):.2%}" for name in ("error", "width"))
    print_row(len(runs["error"]), percent(runs["found"]), percent(runs["covers"]), *shares)


def red_noise(_, seed):
    request = simulate_sections(FIRST_SEED + seed, signal=0).request
    return {"found": fit_chronology(request).significant}


def other_noise(_, seed):
    request = simulate_sections(FIRST_SEED + seed, signal=0, duration=800).request
    red = np.array(request["cores"][0]["value"])
    kinds = (
        np.convolve(red, np.ones(7), "same"),
        gaussian_filter1d(red, 1.5),
        np.exp(red),
        np.cumsum(red),
        red * np.linspace(0.3, 3, red.size),
    )
    request["cores"][0]["value"] = kinds[seed % len(kinds)]
    return {"found": fit_chronology(request).significant}


def noise(repeat):
    print_header("noise", "runs", "called significant")
    for name, run, share in (("red", red_noise, 1), ("five awkward kinds", other_noise, 0.2)):
        found = repeat(run, None, seeds=_some(repeat, share))["found"]
        print_row(name, len(found), percent(found))


def _score(records, is_listed=True):
    if is_listed:
        print_header("record", "published (kyr)", "error", "95% interval", "p", "leader's weight")
    errors, covered, found = [], [], []
    for index, (name, epoch, depth, age, value) in enumerate(records):
        truth = np.ptp(age)
        result = fit_chronology(
            request_for([(depth, value)], 100 * np.ptp(depth) / truth, epoch, index)
        )
        low, high = np.array(result.cores[0].duration_ci) / truth - 1
        errors.append(result.cores[0].duration / truth - 1)
        covered.append(low - SLACK <= 0 <= high + SLACK)
        found.append(result.significant)
        if is_listed:
            cells = (f"{truth:,.0f}", f"{errors[-1]:+.1%}", f"{low:+.0%} to {high:+.0%}")
            print_row(name, *cells, f"{result.p_value:.1g}", f"{result.alternatives[0].weight:.0%}")
    near = np.abs(errors) <= 0.05
    print(
        f"\nOf {len(errors)}: {near.sum()} within 5%, {sum(covered)} covered, {sum(found)} "
        f"significant, and {(near & found).sum()} of those within 5%."
    )


def known(repeat):
    _score(known_record(name) for name in KNOWN)


def pieces(repeat):
    def thirds(name, epoch, *columns):
        third = np.minimum((3 * (columns[1] - columns[1][0]) / np.ptp(columns[1])).astype(int), 2)
        return [(name, epoch, *(each[third == n] for each in columns)) for n in range(3)]

    _score([piece for name in KNOWN for piece in thirds(*known_record(name))], is_listed=False)


def others(repeat):
    _score(held_out())


def published(repeat):
    folder = reference_folder() / "known"

    def columns(name):
        return np.loadtxt(folder / f"{name}.csv", delimiter=",", skiprows=1).T

    print_header("record", "published (cm/kyr)", "mean rate", "95% interval", "p", "rivals")
    cases = (
        ("Newark", "12 to 18", "newark_rank", 15, 210e3),
        ("Xiamaling", "0.3 to 0.4", "xiamaling_CuAl", 0.35, 1.4e6),
        ("Bridge Creek", "dates", "bridge_creek_grey", 1, None),
    )
    for title, stated, name, rate, epoch in cases:
        request = request_for([columns(name)], rate, epoch, 0)
        if epoch is None:
            rows = csv.DictReader(
                (folder / "bridge_creek_dates.csv").read_text("latin-1").splitlines()
            )
            dates = [
                {
                    "depth": float(row["height"]),
                    "age": 1e3 * float(row["age"]),
                    "age_sigma": 1e3 * float(row["age_sd"]),
                }
                for row in rows
            ]
            request["cores"][0] |= {"is_height": True, "hiatuses": [2.7], "dates": dates}
        result = fit_chronology(request)
        core = result.cores[0]
        high, low = 100 * np.ptp(core.depth) / np.array(core.duration_ci)
        rivals = (
            f"{each.mean_rates[0]:.2g} ({each.weight:.0%})" for each in result.alternatives[1:]
        )
        cells = (f"{core.mean_rate:.3g}", f"{low:.3g} to {high:.3g}", f"{result.p_value:.1g}")
        print_row(title, stated, *cells, ", ".join(rivals) or "none")
    misfits = (f"{(date.model_age - date.age) / date.age_sigma:+.1f}σ" for date in core.dates)
    print(f"\nBridge Creek's model less its dates: {', '.join(misfits)}.")


def _together_and_alone(request, ages):
    """For the cores with `ages`: the root-mean-square error, and the share of ages in the band."""
    together, scored = fit_chronology(request).cores[: len(ages)], request["cores"][: len(ages)]
    alone = [fit_chronology(request | {"cores": [core]}).cores[0] for core in scored]
    scores = {}
    for name, cores in (("together", together), ("alone", alone)):
        pairs = list(zip(cores, ages, strict=True))
        scores[name] = [np.sqrt(np.mean((core.age - age) ** 2)) for core, age in pairs]
        scores[f"{name} covers"] = [np.mean((c.age_low <= t) & (t <= c.age_high)) for c, t in pairs]
        scores[f"{name} duration"] = [core.duration / age[-1] - 1 for core, age in pairs]
    return scores


def three_cores(_, seed):
    shared = list(JOINT.values())[seed % 2]
    simulation = simulate_sections(FIRST_SEED + seed, cores=3, signal=1.1, shared=shared)
    return _together_and_alone(simulation.request, simulation.ages)


def one_broken(_, seed):
    """The first of three cores loses 10 to 19 samples, or has as many twice. Only it is scored."""
    simulation = simulate_sections(FIRST_SEED + seed, cores=3, signal=1.1, shared=0.5)
    rng, core = np.random.default_rng(seed), simulation.request["cores"][0]
    age, at, count = simulation.ages[0], rng.integers(100, 300), rng.integers(10, 20)
    rows = np.r_[:at, at + (-count if seed % 2 else count) : age.size]
    core |= {
        "depth": core["depth"][1] * np.arange(rows.size),
        "value": np.array(core["value"])[rows],
    }
    return _together_and_alone(simulation.request, [np.maximum.accumulate(age[rows])])


def joint(repeat):
    _print_joint(repeat(three_cores, None, seeds=_some(repeat, 0.08)), "noise", JOINT)


def breaks(repeat):
    runs = repeat(one_broken, None, seeds=_some(repeat, 0.08))
    _print_joint(runs, "sediment", ("lost", "doubled"))


def _print_joint(runs, heading, kinds):
    print_header(heading, "cores", "dated", "median error (kyr)", "mean error", "ages in the band")
    for place, title in enumerate(kinds):
        for name in ("alone", "together"):
            errors, covers = (np.array(runs[key])[place::2] for key in (name, f"{name} covers"))
            cells = (f"{np.median(errors):.1f}", f"{errors.mean():.1f}", percent(covers))
            print_row(title, errors.size, name, *cells)


def ceara_rise(repeat):
    records = [known_record(name) for name in ("odp925", "odp927", "odp929")]
    request = request_for([(each[2], each[4]) for each in records], 3.4, 1300, 0)
    scores = _together_and_alone(request, [each[3] - each[3][0] for each in records])
    print_header("core", "age error alone (kyr)", "together", "duration alone", "together")
    for index, (name, *_) in enumerate(records):
        errors = (f"{scores[key][index]:.0f}" for key in ("alone", "together"))
        spans = (f"{scores[f'{key} duration'][index]:+.1%}" for key in ("alone", "together"))
        print_row(name, *errors, *spans)


def drifted(_, seed):
    """Cycles of 250 Ma, each of whose frequencies has drifted by its own uncertainty."""
    rng, epoch = np.random.default_rng(FIRST_SEED + seed), 250_000
    g2, g3, g4, g5, s3, k = (rng.normal(each.mean, each.sigma) for each in frequencies(epoch))
    terms = np.array([g2 - g5, g4 - g2, g4 - g5, k + s3, k + g5, k + g2, k + g3, k + g4]) / 1296
    share = np.linspace(0, 1, 800)
    age = 2400 * (share + 0.02 * np.sin(2 * np.pi * (2 * share + rng.random())))
    waves = np.cos(2 * np.pi * (np.outer(age, terms) + rng.random(terms.size)))
    value = waves @ [1, 0.7, 0.9, 0.7, 0.6, 0.5, 0.3, 0.4] + 0.6 * ou_paths(age, 8.0, 1, rng)[0]
    low, high = (
        fit_chronology(request_for([(72 * share, value)], 3, epoch, seed)).cores[0].duration_ci
    )
    return {"covers": low <= np.ptp(age) <= high}


def deep_time(repeat):
    covers = repeat(drifted, None, seeds=_some(repeat, 0.1))["covers"]
    print(f"At 250 Ma, the interval covers the duration in {covers.sum()} of {covers.size}.")


def one_date(repeat):
    print_header("record, with a date at its base and no rates", "duration's error", "youngest age")
    for name in ("odp846", "odp925", "odp677"):
        _, _, depth, age, value = known_record(name)
        date = {"depth": depth[-1], "age": age[-1], "age_sigma": 10}
        core = {"depth": depth, "depth_unit": "m", "value": value, "dates": [date]}
        [dated] = fit_chronology([core]).cores
        print_row(name, f"{dated.duration / np.ptp(age) - 1:+.1%}", f"{dated.age_low[0]:.1f}")


def speed(repeat):
    print_header("cores", "samples in each", "chronology (s)", "analysis (s)", "ratio")
    for cores, samples in ((1, 1000), (1, 2000), (1, 4000), (2, 1000), (4, 1000), (8, 1000)):
        simulation = simulate_sections(cores=cores, duration=3.0 * (samples - 1))
        dated = [
            (age, core["value"])
            for core, age in zip(simulation.request["cores"], simulation.ages, strict=True)
        ]
        ordinary = min(seconds(analyze, dated, time_unit="kyr") for _ in range(2))
        taken = seconds(fit_chronology, simulation.request)
        print_row(
            cores, f"{samples:,}", f"{taken:.1f}", f"{ordinary:.2f}", f"{taken / ordinary:.0f}"
        )


def main():
    every = (simulated, noise, known, pieces, others, published)
    every += (deep_time, one_date, joint, breaks, ceara_rise, speed)
    parts = {part.__name__: part for part in every}
    chosen, repeat = command_line(__doc__, runs=200, parts=list(parts))
    for name in chosen:
        parts[name](repeat)


if __name__ == "__main__":
    main()
