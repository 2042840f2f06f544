"""The names of parameters and functionals, and what a box or a system does not support."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from helpers import TEMPORAL, run, snls

import snls_cli
from snls_cli.config import load_plan

STUDY = {"kind": "evolution", "N": 15, "tau": 0.5}
SHEET = {"domain": [[0, 1], [0, 2]]}


def plan(settings=(), study=STUDY, **keys):
    return load_plan({"studies": {"s": study}} | keys, settings)


def test_a_functional_uses_earlier_ones_and_keeps_its_case():
    functionals = {"Mass": "rho", "Centre": "x*rho/mass", "spread": "(x - Centre)^2*rho/Mass", "twice": "2*centre"}
    equation = {"domain": [0, 2], "components": 2, "initial": ["sin(pi*x/2)", "2*sin(pi*x/2)"]}
    config = {"equation": equation, "functionals": functionals, "paths": 2, "studies": {"s": STUDY | {"N": 63}}}
    means = run(config, backend="numpy").rates()["studies"][0]["evolution"]["means"]
    assert [means[name]["mean"][0] for name in functionals] == pytest.approx([5, 1, 0.130691, 2], rel=1e-5)
    snls("report", "-o", "section.tex")
    text = " ".join(Path("section.tex").read_text("utf-8").split())
    assert r"is $2 \operatorname{centre}$".replace(" ", "") in text.replace(" ", "").replace(r"\,", "")


def test_a_released_name_in_lower_case_still_works():
    config = {"functionals": {"x": "x*rho"}, "equation": {"T": 0.125}, "paths": 2, "studies": {"s": TEMPORAL}}
    old = run(config, backend="numpy")
    before, [stored] = old.rates(weak="X")["studies"][0], old.studies
    renamed = config | {"functionals": {"X": "x*rho"}}
    assert stored.case.same_study(load_plan(renamed).cases[0])
    assert not stored.case.same_study(replace(stored.case, functionals={"X": "x"}))
    assert run(renamed, backend="numpy").rates(weak="x")["studies"][0]["order"] == before["order"]


def test_a_name_of_the_formulas_keeps_its_meaning():
    functionals = {"X": "X*rho", "x2": "X^2*rho", "gamma": "rho", "u_x": "rho", "other": "gamma(3)*abs(u_x)"}
    found = plan(functionals=functionals).cases[0].functionals
    assert found == {"X": "x*rho", "x2": "x^2*rho", "gamma": "rho", "u_x": "rho", "other": "gamma(3)*abs(ux)"}


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"functionals": {"X": "integral(x*rho)", "V": "X^2"}}, "X may be the functional X.*letter case"),
        ({"functionals": {"a": "b^2", "b": "rho"}}, "b is no earlier functional"),
        ({"functionals": {"a": "a*rho"}}, "a is no earlier functional"),
        ({"functionals": {"m": "rho", "M": "rho^2"}}, "letter case"),
        ({"parameters": {"omega": 2, "Omega": 0.5}}, "letter case"),
        ({"equation": SHEET | {"source": "uy"}}, "Derivatives of u are not supported"),
        ({"equation": SHEET, "study": STUDY | {"N": [32, 8]}}, "one for each is not supported"),
        ({"equation": {"components": 2, "dispersion": [1, 0.5]}}, "each component or axis is not supported"),
    ],
)
def test_refusals_name_their_cause(keys, message):
    with pytest.raises(snls_cli.InputError, match=message):
        plan(**keys)


@pytest.mark.parametrize(
    "keys",
    [
        {"settings": ["parameters.Omega=0.5"]},
        {"sweep": {"parameters.Omega": [0.5]}},
        {"sweep": {"parameters": {"Omega": [0.5]}}},
    ],
)
def test_a_second_spelling_of_a_parameter_gets_a_warning(keys):
    given = {"parameters": {"omega": 2}, "equation": {"lambda": "omega"}}
    found = plan(**given, **keys)
    assert found.cases[0].problem.equation.lam == 0.5 and "differ only in letter case" in found.notes[0]
    assert not plan(["parameters.omega=3"], **given).notes


@pytest.mark.parametrize(
    ("equation", "basis", "in_mode_numbers"),
    [
        ({"domain": [1, 3]}, "sine", "pi*k/2"),
        ({"domain": [0, "2*pi"]}, "sine", "k/2"),
        ({"domain": [0, "2*pi"], "boundary": "periodic"}, "fourier", "k"),
        ({"domain": [0, 3]}, "cosine", "pi*k/3"),
        ({"domain": [-2, 2], "boundary": "periodic"}, "fourier", "pi*k/2"),
        ({"domain": [-2, 2], "boundary": "periodic"}, "complex-fourier", "pi*abs(k)/2"),
        ({"domain": [[0, 2], [0, 1]]}, "sine", "pi*sqrt(k1^2/4 + k2^2)"),
    ],
)
def test_kappa_in_an_amplitude_is_the_wave_number_of_the_mode(equation, basis, in_mode_numbers):
    def final(wave_number):
        noise = {"coupling": "additive", "basis": basis, "eigenvalue": f"1/(1 + {wave_number})^3"}
        return snls_cli.solve({"equation": equation | {"initial": 0}, "noise": noise}, N=4, tau=0.5).u[-1]

    np.testing.assert_allclose(final("kappa"), final(in_mode_numbers), rtol=1e-12)


def test_a_parameter_hides_kappa_and_a_formula_basis_has_none():
    config = {"noise": {"amplitude": "kappa/k"}, "studies": {"a": {"kind": "evolution", "N": 3, "tau": 1}}}
    assert "pi" not in load_plan(config | {"parameters": {"kappa": 2}}).cases[0].problem.noise.amplitude
    with pytest.raises(snls_cli.InputError, match="no wave number"):
        load_plan(config | {"noise": {"amplitude": "kappa", "basis": "x^k"}})
