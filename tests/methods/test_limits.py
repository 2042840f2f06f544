"""What the schemes converge to. A rate alone would also pass for the wrong equation."""

from functools import cache

import numpy as np
import pytest
from helpers import BACKENDS, ROOT, errors, run, simulate, study

import snls_cli
from snls_cli.methods.schemes import SCHEMES
from snls_cli.methods.spaces import SPACES
from snls_cli.studies.plan import FUNCTIONALS

CHARGE = FUNCTIONALS.index("charge")
# `resonance` refuses this equation. test_general_limit.py has its limit.
PAIRS = [(name, space) for name, scheme in SCHEMES.items() for space in scheme.spaces if name != "resonance"]

STEPS, T = 4096, 0.25
INCREMENTS = np.random.default_rng(0).normal(0, np.sqrt(T / STEPS), (STEPS, 2))
NOISES = {"stratonovich": {}, "ito": {"calculus": "ito"}, "additive": {"coupling": "additive"}}


def final(time, space, noise, cells, steps, backend="compiled", rows=STEPS):
    """The general equation at the end of one fixed path, at seven points."""
    equation = {"initial": "sin(pi*x)*(1 + i*cos(pi*x))", "lambda": 2, "dispersion": 0.1, "sigma": 1.5}
    problem = {
        "equation": equation | {"potential": "3*cos(pi*x)", "damping": 0.5, "T": T * rows / STEPS},
        "noise": {"amplitude": "1/k^2"} | NOISES[noise],
        "scheme": {"time": time, "space": space, "tolerance": 1e-7},
    }
    increments = INCREMENTS[:rows].reshape(steps, -1, 2).sum(axis=1)
    tau = T * rows / STEPS / steps
    u = snls_cli.solve(problem, N=cells - 1, tau=tau, increments=increments, backend=backend).u[-1]
    return u[cells // 8 - 1 :: cells // 8]


@cache
def limit(noise):
    """By Milstein's and Lawson's methods with dense matrices, which share no code with snls."""
    x, k, tau = np.arange(1, 64) / 64, np.arange(1, 64), T / STEPS
    sines = np.sqrt(2) * np.sin(np.pi * np.outer(k, x))
    flow = sines.T * np.exp(-0.1j * tau * (np.pi * k) ** 2) @ sines / 64
    u, members = np.sin(np.pi * x) * (1 + 1j * np.cos(np.pi * x)), sines[:2] / k[:2, None] ** 2
    for dW in INCREMENTS @ members:
        drift = (1j * (2 * abs(u) ** 3 - 3 * np.cos(np.pi * x)) - 0.5) * u
        correction = (noise == "ito") * tau * (members**2).sum(axis=0)
        u = flow @ (u + tau * drift + (-1j * dW if noise == "additive" else (-1j * dW - (dW**2 - correction) / 2) * u))
    return u[7::8]


# Each scheme meets each noise, and each of its spaces, but not in every combination.
TRIPLES = [
    (time, space, noise)
    for place, (time, space) in enumerate(PAIRS)
    for turn, noise in enumerate(NOISES)
    if time == "splitting-cn" or place % len(NOISES) == turn
]


@pytest.mark.parametrize(("time", "space", "noise"), TRIPLES)
def test_every_scheme_on_every_space_has_the_same_limit(time, space, noise):
    steps, allowed = (STEPS, 0.01) if "euler" in time else (512, 0.003)  # Euler's methods have order ½
    steps *= 4 if time == "implicit-milstein" else 1  # the resolvent's error is of first order
    coarse, fine = (abs(final(time, space, noise, *size) - limit(noise)).max() for size in ((8, 16), (128, steps)))
    assert fine < allowed and fine < coarse / 3


def test_the_two_calculi_are_further_apart_than_that_test_allows():
    assert abs(limit("ito") - limit("stratonovich")).max() > 0.2


@pytest.mark.parametrize(("time", "space", "noise"), TRIPLES)
def test_back_ends_agree(time, space, noise):
    compiled, twin = (final(time, space, noise, 8, 2, backend, rows=256) for backend in BACKENDS)
    assert abs(compiled - twin).max() < 1e-12


@pytest.mark.parametrize(("time", "space"), [pair for pair in PAIRS if pair[1] != "galerkin-ito"])
def test_registry_is_right_about_the_charge(time, space):
    keys = {"kind": "evolution", "N": 15, "tau": "2^-6", "paths": 2, "scheme": {"time": time, "space": space}}
    charge = simulate(keys | {"equation": {"T": 0.125}})["functionals"][:, 0, :, CHARGE]
    drift, claim = abs(charge - charge[:, :1]).max(), "".join(SCHEMES[time].conserves[:1])
    assert {
        "charge": drift < 1e-13,
        "charge to its tolerance": drift < 1e-9,
        "": drift > (1e-8 if time == "rk4ip" else 1e-4),
    }[claim]


@pytest.mark.parametrize("boundary", ["dirichlet", "periodic"])
@pytest.mark.parametrize("space", SPACES)
def test_every_space_converges_to_the_spectral_solution(space, boundary):
    initial = "sin(pi*x)" if boundary == "dirichlet" else "sin(pi*x)^2"
    entry = study(
        {
            "equation": {"T": 0.125, "boundary": boundary, "initial": initial},
            "noise": {"amplitude": "1/(1 + k^4)"},
            "scheme": {"space": space},
            **{"paths": 4, "tau": "2^-7", "h": [1 / 25, 1 / 50, 1 / 100]},
            "reference": {"h": 1 / 256, "space": "spectral"},
        }
    )
    if space.startswith("finite"):
        assert 1.8 < entry["order"] < 2.1 and errors(entry)[-1] < 1e-3
    else:  # a product of two sines has sine coefficients like k⁻³, which limits the order to 2½
        assert entry["order"] > 2.3 and errors(entry)[-1] < 1e-5


def test_standing_wave():
    b = "2*ellipk(0.5)"
    entry = study(
        {
            "equation": {"lambda": -1, "T": 0.5, "exact": f"{b}*sn({b}*x, 0.5)*exp(-1.5*i*({b})^2*t)"},
            **{"noise": {"epsilon": 0}, "N": 63, "tau": [2**-9, 2**-10], "reference": "exact"},
        },
        time="final",
    )
    np.testing.assert_allclose(errors(entry), [3.810e-3, 9.527e-4], rtol=3e-4)


def test_strang_has_order_two_on_two_solitons():
    [entry] = run(ROOT / "configs/two-solitons.yaml", settings=["studies.two-solitons.tau=[2^-8, 2^-9]"]).rates()[
        "studies"
    ]
    assert abs(entry["order"] - 2) < 0.02 and errors(entry)[-1] < 2e-3
    assert entry["guaranteed_order"] is None


@pytest.mark.parametrize("space", SPACES)
def test_noise_that_is_constant_in_space_only_turns_the_phase(space):
    increments = np.random.default_rng(0).normal(0, 0.125, (16, 1))
    problem = {"equation": {"T": 0.25}, "noise": {"basis": 1, "amplitude": 1, "epsilon": 2}, "scheme": {"space": space}}
    noisy, quiet = (
        snls_cli.solve(problem, N=15, tau=2**-6, increments=each).u for each in (increments, 0 * increments)
    )
    assert abs(noisy - np.exp(-2j * np.append(0, increments.cumsum()))[:, None] * quiet).max() < 1e-12


@pytest.mark.parametrize(("calculus", "factor"), [("stratonovich", "1"), ("ito", "exp(t/2)")])
def test_exact_solution_may_use_the_noise(calculus, factor):
    keys = {
        "equation": {"lambda": 0, "exact": f"sin(pi*x)*exp(-i*(pi^2*t + W))*{factor}"},
        "noise": {"basis": 1, "amplitude": 1, "modes": 1, "calculus": calculus},
    }
    entry = study(keys | {"paths": 3, "N": 7, "tau": [2**-7, 2**-8], "reference": "exact"})
    assert abs(entry["order"] - 2) < 0.01 and errors(entry)[-1] < 2e-3


@pytest.mark.parametrize("time", [name for name, scheme in SCHEMES.items() if scheme.conserves])
def test_charge_decays_exponentially_under_damping(time):
    keys = {"kind": "evolution", "N": 15, "tau": "2^-6", "paths": 2, "times": 5, "scheme": {"time": time}}
    charge = simulate(keys | {"equation": {"damping": 0.7}})["functionals"][:, 0, :, CHARGE]
    allowed = 2**-6 if time in ("exponential-midpoint", "gauss") else 1e-8  # those solve for the damping too
    assert abs(charge / (0.5 * np.exp(-1.4 * np.linspace(0, 1, 5))) - 1).max() < allowed


@pytest.mark.parametrize("space", ["spectral", "galerkin", "finite-difference"])
def test_mean_charge_grows_linearly_under_additive_noise(space):
    noise = {"coupling": "additive", "amplitude": "1/k", "epsilon": 0.5}
    keys = {"kind": "evolution", "N": 15, "tau": "2^-6", "paths": 4000, "times": 5, "scheme": {"space": space}}
    charge = simulate(keys | {"noise": noise})["functionals"][:, 0, 1:, CHARGE]
    expected = 0.5 + 0.25 * np.sum(1 / np.arange(1, 16) ** 2) * np.linspace(0.25, 1, 4)
    assert (abs(charge.mean(axis=0) - expected) < 3.5 * charge.std(axis=0) / np.sqrt(4000)).all()


def test_splitting_exact_meets_its_tolerance_where_crank_nicolson_has_an_error():
    b = "2*ellipk(0.5)"
    equation = {"lambda": -1, "T": 0.125, "exact": f"{b}*sn({b}*x, 0.5)*exp(-1.5*i*({b})^2*t)"}
    keys = {"equation": equation, "noise": {"epsilon": 0}, "N": 31, "tau": 2**-5, "reference": "exact"}
    for tolerance in (1e-5, 1e-10):
        [error] = errors(study(keys | {"scheme": {"time": "splitting-exact", "tolerance": tolerance}}))
        assert 1e-3 * tolerance < error < 4 * 2.8 * tolerance  # four steps, and ‖u‖ < 2.8
    assert errors(study(keys))[0] > 0.1


def test_distance_counts_the_modes_that_a_level_lacks():
    keys = {"equation": {"initial": {"modes": "1/k^3"}, "lambda": 0, "T": 0.125}, "noise": {"epsilon": 0}}
    results = run({"norms": ["l2", "h1"], "studies": {"s": keys | {"N": [4, 9], "tau": 2**-5, "reference": {"N": 40}}}})
    k = np.arange(1, 41.0)
    for norm, weights in (("l2", 1), ("h1", 1 + (np.pi * k) ** 2)):
        expected = [np.sqrt((weights / k**6)[N:].sum()) for N in (4, 9)]
        np.testing.assert_allclose(errors(results.rates(norm=norm)["studies"][0]), expected, rtol=1e-10)
