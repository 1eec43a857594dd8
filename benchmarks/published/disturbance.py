from collections.abc import Iterator

from published.bench import AR1, Bench
from published.verdicts import Check, Claim, lower

TITLE = "Disturbance"
SOURCE = "Kattula, Pullagura and Choppala, *Parallel friendly particle filtering approach with disturbance sampling*."

PAPERS = "disturbance:children=auto"
FIXED = "disturbance:children=4"
OURS = "disturbance:children=4,keep=systematic"
RIVALS = ("systematic", "residual", "auxiliary", "rounding_copy", "soft", "network:degree=log")

_READING = (
    f"The paper's rule for adding children never stops as printed, so `{PAPERS}` stands for it. A row names the "
    f"best of the paper's rivals: {', '.join(f'`{rival}`' for rival in RIVALS)}."
)


def claims(bench: Bench) -> Iterator[Claim]:
    return (experiment(bench) for experiment in (posterior, tracking, run_time))


def against_best(label: str, scheme: str, samples: dict) -> Check:
    best = min(RIVALS, key=lambda rival: samples[rival].mean())
    return lower(f"{label}: `{scheme}` is below `{best}`", samples[scheme], samples[best])


def by_scheme(bench: Bench, model: str, parameters: dict, particles: int, runs: int, steps: int) -> dict:
    cases = [(scheme, particles) for scheme in (PAPERS, FIXED, OURS, *RIVALS)]
    return {scheme: found for (scheme, _), found in bench.filter(model, parameters, cases, runs, steps).items()}


def posterior(bench: Bench) -> Claim:
    runs, checks, asides = bench.runs(30), [], []
    for particles in (16, 64, 1024):
        ks = {scheme: found.ks for scheme, found in by_scheme(bench, "linear", AR1, particles, runs, 100).items()}
        label = f"N = {particles:,}"
        (checks if particles < 1024 else asides).append(against_best(label, PAPERS, ks))
        asides += [against_best(label, scheme, ks) for scheme in (FIXED, OURS)]
    [equal_work] = bench.filter("linear", AR1, [("systematic", 4096)], runs, 100).values()
    asides.append(lower(f"N = 1,024: `{OURS}` is below `systematic` at 4,096, the same work", ks[OURS], equal_work.ks))
    return Claim(
        "With few particles it has the lowest KS",
        f"KS on `linear` (a = 0.99, q = 1, r = 1), {runs} runs of 100 steps. {_READING}",
        checks,
        asides,
    )


def tracking(bench: Bench) -> Claim:
    runs, checks, asides = bench.runs(12), [], []
    for r in (1, 5):
        for particles in (16, 64):
            found = by_scheme(bench, "growth", {"r": r}, particles, runs, 500)
            errors = {scheme: accuracy.rmse["x"] for scheme, accuracy in found.items()}
            checks.append(against_best(f"r = {r}, N = {particles}", PAPERS, errors))
            asides.append(against_best(f"r = {r}, N = {particles}", OURS, errors))
    return Claim(
        "With few particles it has the lowest RMSE",
        f"RMSE on `growth`, {runs} runs of 500 steps, against the same rivals. At the same N it moves and weighs up to "
        "8 times as many particles as they do.",
        checks,
        asides,
    )


def run_time(bench: Bench) -> Claim:
    runs, steps, few, many = bench.runs(10), 40, 256, 4096
    small, large = (by_scheme(bench, "growth", {"r": 5}, particles, runs, steps) for particles in (few, many))
    slope = {scheme: 1e9 * (large[scheme].seconds - small[scheme].seconds) / steps / (many - few) for scheme in small}
    return Claim(
        "Its run time grows more slowly with N than the others'",
        f"Nanoseconds of CPU time that each added particle costs a step, from {few} to {many:,} particles of `growth` "
        f"(r = 5), over {runs} runs of {steps} steps. All are vectorised NumPy on one core.",
        [lower(f"Less than `{rival}`", slope[PAPERS], slope[rival]) for rival in RIVALS],
    )
