"""Seeded studies, as users write them, whose true orders are known."""

from dataclasses import dataclass

import numpy as np

ORDERS = {"ewi-fp": 2, "strang": 2, "etdrk4": 4, "cnfd": 2, "lie": 1, "lri1": 1, "lri2": 2}
# Half of the claims are true; the others are off by a half or a whole order.
OFFSETS = [0, 0, 0, 0, -1, -0.5, 0.5, 1]
MOST_STEPS = 60_000


@dataclass
class Known:
    kind: str
    problem: dict
    sweep: dict
    truths: dict
    """By axis: a formula in p and beta, or None for spectral convergence."""

    def text(self, offsets):
        claim = ", ".join(
            f"{axis}: {truth} + {offsets[axis]}"
            for axis, truth in self.truths.items()
            if truth is not None
        )
        problem = "".join(f"  {key}: {value}\n" for key, value in self.problem.items())
        sweep = "".join(f"    {key}: {value}\n" for key, value in self.sweep.items())
        return f"problem:\n{problem}sweeps:\n  s:\n{sweep}    claim: {{{claim}}}\n"


def pick(random, *choices):
    return choices[random.integers(len(choices))]


def smooth(random):
    a, b, c = random.uniform([0.4, 0.3, 0.1], [1, 0.9, 0.4]).round(2)
    k = pick(random, 1, 1, 2)
    return pick(
        random,
        f"{a}/(2 + cos({k}*x) + {c}*sin(x))",
        f"{a}*exp(i*{b}*cos({k}*x)) + {c}*sin(x)",
        f"{a}*exp({b}*(cos(x) - 1)) + i*{c}*sin({k}*x)",
        f"{a}*cos(x) + {c}*exp(2i*x) + {b}/2",
    )


def rough(random, power):
    a, shift = random.uniform([0.5, 0], [1, 1.5]).round(2)
    return f"{a}*abs(sin(x - {pick(random, 0, shift)}))^{power} + {pick(random, 0, 0.3)}*exp(i*x)"


def halvings(random, first):
    return [first / 2**k for k in range(random.integers(4, 7))]


def base(random):
    return {
        "domain": "[[-pi, pi]]",
        "psi0": smooth(random),
        "psi1": smooth(random),
        "alpha": pick(random, 1, 1, 0.5, 0.25),
        "p": pick(random, 1, 1, 2),
        "T": pick(random, 0.5, 1, 1, 2, 3),
    }


def eps_order(method):
    """Splitting leaves only a bounded error at first order in ε^(2p); `cnfd` errs without it."""
    return {"strang": "2*p", "lie": "2*p", "cnfd": "-beta"}.get(method, "2*p - beta")


def temporal(random, problem, method, kind, points):
    first = {"cnfd": (0.04, 0.02), "etdrk4": (0.2, 0.1)}.get(method, (0.1, 0.1, 0.05))
    if problem.get("equation") == "nls":  # whose frequencies are the squares of the others'
        first = (0.02, 0.01)
    taus, eps = halvings(random, pick(random, *first)), halvings(random, pick(random, 1, 0.5))
    if problem["p"] == 2:
        eps = [round(eps[0] * (2 / 3) ** k, 3) for k in range(len(eps))]
    every = [0, 0.5, 1] if method == "cnfd" else [0, problem["p"], 2 * problem["p"]]
    betas = sorted(random.choice(every, pick(random, 1, 2), replace=False).tolist())

    def too_long():
        steps = problem["T"] / eps[-1] ** betas[-1] / taus[-1]
        return steps * (10 if method == "cnfd" else 1) > MOST_STEPS

    while too_long() and max(len(eps), len(taus)) > 4:
        (eps if len(eps) > 4 else taus).pop()
    sweep = {"method": method, "eps": eps, "beta": betas, "M": points, "tau": taus}
    return Known(kind, problem, sweep, {"tau": ORDERS[method], "eps": eps_order(method)})


def smooth_in_time(random):
    method = pick(random, "ewi-fp", "ewi-fp", "strang", "etdrk4", "cnfd", "lie")
    return temporal(random, base(random), method, "smooth data, τ and ε", pick(random, 32, 64, 64))


def rough_in_time(random):
    power = pick(random, 2.5, 3.5)
    problem = base(random) | {"psi0": rough(random, power), "regularity": power + 0.5}
    method = pick(random, "ewi-fp", "strang")
    return temporal(random, problem, method, "rough data, τ and ε", pick(random, 64, 128))


def other_equation(random):
    problem, methods = base(random), ["ewi-fp", "strang", "lie", "etdrk4"]
    if pick(random, True, False):
        problem |= {"equation": "klein-gordon", "mass_squared": pick(random, 1, 2)}
    else:
        problem |= {"equation": "nls", "dispersion": pick(random, 0.5, 1)}
        del problem["psi1"], problem["alpha"]
        methods += ["lri1", "lri2"] * (problem["p"] == 1)
    return temporal(
        random, problem, pick(random, *methods), f"`{problem['equation']}`, τ and ε", 64
    )


def spatial(random, problem, method, kind, points, truth):
    eps = pick(random, [1], [0.5], [1, 0.25], [0.5, 0.125])
    sweep = {"method": method, "eps": eps, "beta": pick(random, 0, 0, [0, 1]), "M": points}
    return Known(kind, problem, sweep | {"tau": pick(random, 0.01, 0.02)}, {"h": truth})


def doublings(random, first):
    return [round(1 / h) for h in halvings(random, 1 / first)]


def smooth_in_space(random):
    method = pick(random, "ewi-fp", "strang", "etdrk4", "cnfd")
    if method == "cnfd":
        points = doublings(random, pick(random, 16, 32))[:5]
        return spatial(random, base(random), method, "smooth data, h", points, 2)
    points = pick(random, doublings(random, 8), doublings(random, 4), [8, 12, 16, 24, 32])
    return spatial(random, base(random), method, "smooth data, h", points, None)


def rough_in_space(random):
    power = pick(random, 1.5, 2.5, 3, 3.5)
    problem = base(random) | {"psi0": rough(random, power), "regularity": power + 0.5}
    method, points = pick(random, "ewi-fp", "strang", "etdrk4"), doublings(random, 16)
    return spatial(random, problem, method, "rough data, h", points, power - 0.5)


KINDS = {
    smooth_in_time: 0.35,
    rough_in_time: 0.1,
    other_equation: 0.2,
    smooth_in_space: 0.15,
    rough_in_space: 0.2,
}


def known_study(seed, number):
    """The study, and by how much its claim along each axis is too high."""
    random = np.random.default_rng([seed, number])
    known = random.choice(list(KINDS), p=list(KINDS.values()))(random)
    offsets = {axis: pick(random, *OFFSETS) for axis in known.truths}
    return known, offsets | {axis: 0 for axis, truth in known.truths.items() if truth is None}


def right_verdict(truth, offset):
    if truth is None:
        return "holds"
    return "sharp" if offset == 0 else "violated" if offset > 0 else "holds"
