import itertools
from collections.abc import Iterator

from published.bench import WALK, Bench, position_error
from published.verdicts import Claim, falls_behind, lower, matches

TITLE = "Random network"
SOURCE = "Choppala, Teal and Frean, *Particle filter parallelisation using random network based resampling*."

STANDARD = ("systematic", 1024)
EQUAL_AT = [("stochastic", 64, 32), ("stochastic", 256, 64), ("greedy", 128, 32), ("greedy", 1024, 64)]
"""The rule, its particles, and the particles of systematic resampling that it is said to equal."""


def case(rule: str, particles: int = 1024, degree: int | str = 5) -> tuple[str, int]:
    return f"network:rule={rule},degree={degree}", particles


def claims(bench: Bench) -> Iterator[Claim]:
    return (experiment(bench) for experiment in (particles, degree, noise, clutter, images))


def particles(bench: Bench) -> Claim:
    runs = bench.runs(120)
    ours = [("weighted", 64, 32), ("weighted", 256, 64)]
    cases = [case(rule, count, degree) for rule, count, _ in EQUAL_AT for degree in (5, "log")]
    cases += [case(rule, count) for rule, count, _ in ours]
    found = bench.filter("linear", WALK, [("systematic", 32), ("systematic", 64), *cases], runs, 50)

    def check(rule: str, count: int, equal: int, degree: int | str):
        test = f"`{rule}`, degree {degree}, at {count:,} matches `systematic` at {equal}"
        return matches(test, found[case(rule, count, degree)].ks, found["systematic", equal].ks)

    return Claim(
        "With more particles, each rule reaches systematic resampling's KS",
        f"KS on `linear` (a = 1, q = 5, r = 0.5), {runs} runs of 50 steps, at both of the paper's degrees.",
        [check(*pair, degree) for pair in EQUAL_AT for degree in (5, "log")],
        [check(*pair, 5) for pair in ours],
    )


def degree(bench: Bench) -> Claim:
    runs, degrees = bench.runs(60), (3, 5, 20)
    cases = [case(rule, degree=degree) for rule in ("stochastic", "greedy") for degree in degrees]
    found = bench.filter("linear", WALK, cases, runs, 50)
    checks = []
    for rule, best_first in (("stochastic", degrees[::-1]), ("greedy", degrees)):
        for better, worse in itertools.pairwise(best_first):
            first, second = found[case(rule, degree=better)], found[case(rule, degree=worse)]
            for name, a, b in (("KS", first.ks, second.ks), ("RMSE", first.rmse["x"], second.rmse["x"])):
                checks.append(lower(f"`{rule}`: {name} is lower at degree {better} than at {worse}", a, b))
    return Claim(
        "As the degree grows, the stochastic rule improves and the greedy rule worsens",
        f"The same model, 1,024 particles, {runs} runs of 50 steps.",
        checks,
    )


def noise(bench: Bench) -> Claim:
    runs, checks = bench.runs(80), []
    for r, greedy_check, outcome in ((0.5, matches, "matches"), (20, falls_behind, "falls behind")):
        found = bench.filter("linear", WALK | {"r": r}, [STANDARD, case("stochastic"), case("greedy")], runs, 50)
        standard, stochastic, greedy = map(position_error, found.values())
        checks.append(matches(f"r = {r}: `stochastic` matches `systematic`", stochastic, standard))
        checks.append(greedy_check(f"r = {r}: `greedy` {outcome} `systematic`", greedy, standard))
    return Claim(
        "As sensor noise grows, the stochastic rule keeps systematic resampling's RMSE and the greedy rule does not",
        f"RMSE on the same model, degree 5, 1,024 particles, {runs} runs of 50 steps.",
        checks,
    )


def clutter(bench: Bench) -> Claim:
    runs, checks, asides = bench.runs(100), [], []
    rules = ("stochastic", "greedy", "weighted")
    for detection in (0.9, 0.6):
        found = bench.filter("clutter", {"detection": detection}, [STANDARD, *map(case, rules)], runs, 80, skipped=10)
        for rule in rules:
            test = f"Detection {detection}: `{rule}` matches `systematic`"
            check = matches(test, position_error(found[case(rule)]), position_error(found[STANDARD]))
            (asides if rule == "weighted" else checks).append(check)
    return Claim(
        "Both rules track well among false alarms and missed detections",
        f"RMSE on `clutter` after step 10, degree 5, 1,024 particles, {runs} runs of 80 steps. The paper finds them "
        "better than systematic resampling; we ask only that they match it.",
        checks,
        asides,
    )


def images(bench: Bench) -> Claim:
    runs, checks = bench.runs(120), []
    for sd in (3, 6):
        cases = [STANDARD, case("stochastic"), case("greedy")]
        standard, stochastic, greedy = map(
            position_error, bench.filter("track_before_detect", {"noise_sd": sd}, cases, runs, 30).values()
        )
        checks.append(matches(f"Noise sd {sd}: `stochastic` matches `systematic`", stochastic, standard))
        checks.append(lower(f"Noise sd {sd}: `stochastic` is below `greedy`", stochastic, greedy))
    checks.append(lower(f"Noise sd {sd}: `stochastic` is below `systematic`", stochastic, standard))
    return Claim(
        "The stochastic rule tracks well in noisy images, and best when the noise is high",
        f"Position RMSE on `track_before_detect`, degree 5, 1,024 particles, {runs} runs of 30 steps.",
        checks,
    )
