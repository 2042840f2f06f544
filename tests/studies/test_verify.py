"""`snls verify`, and the schemes that are new with it, against closed forms."""

# ruff: noqa: E501 (each scheme is one row of a table)

import json

import numpy as np
import pytest
from helpers import ROOT, run, snls, write
from numpy.polynomial.hermite_e import hermegauss

import snls_cli
from snls_cli.config import load_plan
from snls_cli.studies.verify import verify

RING = {"domain": [0, "2*pi"], "boundary": "periodic", "initial": "1/(1 + sin(x)^2)"}
CONFIG = {"equation": RING, "noise": {"epsilon": 0.5, "amplitude": "1/(1 + k^4)"}}
CONFIG |= {"studies": {"a": {"kind": "evolution", "N": 16, "tau": "2^-5"}}}
FIELDS = ("keeps_charge", "keeps_energy", "symplectic")
EULER = "flows.linear(u + flows.tau * flows.ito_drift(u) + flows.diffusion(u, dW))"
BY_HAND = "flows.linear(u * (1 + 1j * flows.tau * abs(u)**2 - 0.125 * flows.tau * flows.variance - 0.5j * dW))"


def verified(config, *options):
    return json.loads(snls("verify", write(config), "--format", "json", "--allow-code", *options).stdout)["schemes"]


def own(formula, **keys):
    write(f"import numpy as np\ndef step(flows, u, dW):\n    return {formula}\n", "mine.py")
    [verdict] = verified(CONFIG | {"scheme": {"time": "mine.py"}} | keys)
    return verdict


@pytest.mark.parametrize(
    ("time", "orders", "kept"),
    [
        ("midpoint", (1, 2), (True, False, True)),
        ("strang", (1, 2), (True, False, True)),
        ("gauss", (1, 4), (True, False, True)),
        ("crank-nicolson", (1, 2), (True, True, False)),
        ("splitting-cn", (1, 2), (True, True, False)),
        ("lie", (1, 1), (True, False, True)),
        ("exponential-euler", (0.5, 1), (False, False, False)),
        ("rk4ip", (1, 4), (False, False, False)),
    ],
)
def test_the_built_in_schemes(time, orders, kept):
    on_the_papers_problem = (
        [{"equation": {}, "noise": {}}] if time in ("splitting-cn", "exponential-euler", "rk4ip") else []
    )
    for keys in ({}, *on_the_papers_problem):
        [verdict] = verified(CONFIG | keys | {"scheme": {"time": time}})
        assert verdict["scheme"] == time and verdict["solves_equation"] and verdict["cause"] is None
        assert (verdict["order"], verdict["order_without_noise"]) == pytest.approx(orders, abs=0.15)
        assert tuple(verdict[name] for name in FIELDS) == kept


@pytest.mark.parametrize(
    ("formula", "keys", "cause"),
    [
        (EULER.replace("ito_drift", "drift"), {}, "other calculus: Itô's"),
        ("flows.linear(u * np.exp(1j * (flows.tau * abs(u)**2 - 0.5 * dW)))", {"noise": {"epsilon": 0.5, "calculus": "ito"}}, "other calculus: Strat"),
        (BY_HAND.replace("- 0.125", "+ 0.125"), {}, "times the Itô correction"),
        (BY_HAND.replace("0.5j", "1j"), {}, "factor ε is missing"),
        (EULER.replace("u, dW", "u, 0.5 * dW"), {}, "ε twice"),
        (EULER.replace("u, dW", "u, -dW"), {}, "noise has the wrong sign"),
        (BY_HAND.replace("+ 1j", "- 1j"), {}, "nonlinear term has the wrong sign"),
        ("flows.linear(flows.pointwise(u, dW), -1)", {}, "linear term has the wrong sign"),
        (BY_HAND, {"equation": RING | {"potential": "cos(x)"}}, "potential is missing"),
        ("flows.linear(u * np.exp(1j * (flows.tau * (abs(u)**2 - np.cos(flows.x)) - flows.epsilon * dW)))", {"equation": RING | {"potential": "(1 + t^3)*cos(x)"}}, "depend on t"),
    ],
)  # fmt: skip
def test_the_cause_of_a_wrong_limit_is_named(formula, keys, cause):
    verdict = own(formula, **keys)
    assert not verdict["solves_equation"] and cause in verdict["cause"] and "; and" not in verdict["cause"]


def test_a_right_scheme_passes_with_its_epsilon_written_in_and_an_exact_one_has_no_order():
    assert own(BY_HAND)["solves_equation"]
    exact = own("flows.noise(flows.linear(u), dW)", equation=RING | {"lambda": 0}, noise={"basis": 1, "modes": 1})
    assert exact["solves_equation"] and exact["order"] is None and exact["keeps_energy"]
    assert "errors were at round-off" in snls("verify", "config.yaml", "--allow-code").stdout


@pytest.mark.parametrize(
    "keys",
    [
        {"scheme": {"time": "exponential-euler", "space": "galerkin"}, "equation": {}},
        {"scheme": {"time": "splitting-cn", "space": "galerkin-ito"}, "equation": {}},
        {"scheme": {"time": "lie"}, "equation": {"domain": [[0, 1], [0, 1]], "damping": "1 + t"}},
        {"scheme": {"time": "strang"}, "noise": [{"coupling": "additive"}, {"coupling": "dispersion"}]},
        {"scheme": {"time": "lie"}, "equation": RING | {"components": 2, "initial": ["0", "0"]}},
    ],
)
def test_no_false_alarm_beyond_the_cubic_equation(keys):
    assert verified(CONFIG | keys)[0]["solves_equation"]


@pytest.mark.parametrize(
    ("example", "orders"), [("theta", (1, 2)), ("bdf2", (0.5, 2)), ("sav", (1, 2)), ("splitting-4", (1, 4))]
)
def test_the_examples_are_what_they_say(example, orders):
    snls("init", example)
    schemes = json.loads(snls("verify", f"{example}.yaml", "--allow-code", "--format", "json").stdout)["schemes"]
    [verdict] = [each for each in schemes if each["scheme"].endswith(".py")]
    assert verdict["solves_equation"]
    assert (verdict["order"], verdict["order_without_noise"]) == pytest.approx(orders, abs=0.15)


def test_the_example_with_another_theta_still_solves_the_equation():
    snls("init", "theta")
    options = "--allow-code", "--format", "json", "--set", "sweep={parameters.theta: [0.8]}"
    verdict = json.loads(snls("verify", "theta.yaml", *options).stdout)["schemes"][0]
    assert verdict["solves_equation"] and verdict["order"] == pytest.approx(0.5, abs=0.1)


def test_the_auxiliary_variable_keeps_its_modified_energy_and_not_the_energy():
    results = run(ROOT / "configs/sav.yaml", allow_code=True, settings=["paths=2"])
    means = results.rates("conservation")["studies"][0]["evolution"]["means"]
    assert np.ptp(means["modified_energy"]["mean"]) < 1e-13 and np.ptp(means["energy"]["mean"]) > 1e-7
    assert means["modified_energy"]["mean"][0] == pytest.approx(means["energy"]["mean"][0], rel=1e-13)


ONE_MODE = {
    "equation": {"domain": [0, "2*pi"], "boundary": "periodic", "lambda": 0, "initial": "exp(i*x)"},
    "noise": {"basis": 1, "amplitude": 1, "modes": 1},
}


def theta_method(flows, u, dW):
    theta = 0.5 + np.sqrt(flows.tau)
    w = flows.fixed_point(lambda w: flows.resolvent(u + theta * flows.diffusion(w, dW), theta), u)
    return u + (w - u) / theta


@pytest.mark.parametrize(
    ("time", "expected"),
    [
        ("midpoint", (0.025375, 0.0063719)),
        ("gauss", (2.0044e-4, 1.1852e-5)),
        ("rk4ip", (1.0612e-3, 6.7212e-5)),
        (theta_method, (0.23108, 0.11940)),
    ],
)
def test_the_mean_square_error_on_one_mode_is_that_of_the_closed_form(time, expected):
    """With d the ratio of a step to the exact one, it is (E|d|²)ᴹ + 1 − 2 Re (E d)ᴹ. The means are by quadrature."""
    nodes, weights = hermegauss(20)
    weights /= weights.sum()
    for steps, error in zip((16, 64), expected, strict=True):
        dbeta = nodes / np.sqrt(steps)
        problem = ONE_MODE | {"equation": ONE_MODE["equation"] | {"T": len(nodes) / steps}, "scheme": {"time": time}}
        u = snls_cli.solve(problem, N=4, tau=1 / steps, increments=dbeta[:, None]).u[:, 0]
        d = (u[1:] / u[:-1] * np.exp(1j * (1 / steps + dbeta))).astype(np.clongdouble)
        square = (weights @ abs(d) ** 2) ** steps + 1 - 2 * ((weights @ d) ** steps).real
        assert np.sqrt(square) == pytest.approx(error, rel=1e-3)


@pytest.mark.parametrize("time", ["gauss", "rk4ip"])
def test_the_order_is_four_also_with_a_term_in_t(time):
    equation = ONE_MODE["equation"] | {"potential": "cos(3*t)"}
    problem = {"equation": equation, "noise": {"epsilon": 0}, "scheme": {"time": time}}
    finals = np.array([snls_cli.solve(problem, N=4, tau=tau).u[-1, 0] for tau in (1 / 64, 1 / 128)])
    coarse, fine = abs(finals - np.exp(-1j * (1 + np.sin(3) / 3)))
    assert np.log2(coarse / fine) == pytest.approx(4, abs=0.1)


KICK = "import numpy as np\ndef step(flows, u, dW):\n    return {}\n"
SWEPT = {"equation": {"T": 0.25}, "studies": {"s": {"kind": "evolution", "N": 15, "tau": "2^-4"}}}


def verdict_of(expression, **keys):
    code = {"code": {"mine.py": KICK.format(expression)}, "scheme": {"time": "mine.py", "space": "finite-difference"}}
    [verdict] = verify(load_plan(SWEPT | code | keys, allow_code=True))
    return verdict


def test_each_value_of_a_sweep_is_tried():
    forgets = "flows.linear(u * np.exp(1j * (flows.tau * abs(u)**2 - dW)))"
    verdict = verdict_of(forgets, sweep={"noise.epsilon": [1, 0.5]})
    assert not verdict.solves_equation and "0.5" in verdict.study
    assert "ε is missing" in verdict.cause and "twice as large" in verdict.cause


def test_a_scheme_for_one_mesh_width_is_judged_on_it():
    laplacian = "16**2 * np.diff(np.pad(u, [(0, 0), (1, 1)]), 2)"
    verdict = verdict_of(f"u + flows.tau * (1j * {laplacian} + flows.ito_drift(u)) + flows.diffusion(u, dW)")
    assert verdict.solves_equation and verdict.N == 15
