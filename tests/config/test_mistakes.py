"""Bad and hostile configs: one message with the place, the cause and the remedy, before any work."""

import pickle
from pathlib import Path

import numpy as np
import pytest
from helpers import snls, write

GOOD = """\
equation:
  initial: sin(pi*x)
  T: 1
noise:
  epsilon: 1
paths: 4
studies:
  s:
    N: 15
    tau: [0.25, 0.125]
    reference: {tau: 0.0625}
"""
BOMB = "x-0: &a0 [1, 1, 1, 1, 1, 1, 1, 1, 1]\n" + "".join(
    f"x-{n}: &a{n} [{', '.join([f'*a{n - 1}'] * 9)}]\n" for n in range(1, 12)
)


def refusal(*arguments):
    before = set(Path().iterdir())
    result = snls("run", *arguments, status=2)
    assert not result.stdout and result.stderr.count("\n") == 1 and set(Path().iterdir()) == before
    return result.stderr


@pytest.mark.parametrize(
    ("good", "bad", "line", "message"),
    [
        ("T: 1", "T: 1\n  t: 2", 4, "duplicate key 't' (first on line 3)"),
        ("epsilon", "epsilom", 5, "Did you mean 'epsilon'?"),
        ("    tau:", "    dt:", 10, "The key for that is tau"),
        ("  s:\n", "", 8, "a study needs a name"),
        ("epsilon: 1", "epsilon: [1, 2]", 5, "list them under sweep"),
        ("  epsilon: 1", "epsilon: 1", 5, "It belongs under noise"),
        ("    tau:", "    sweep: {seed: [1, 2]}\n    tau:", 10, "It belongs at the top level"),
        ("epsilon: 1", "epsilon: 0,5", 5, "Use a decimal point"),
        ("0.25, 0.125", "0,25, 0,125", 10, "decimal comma"),
        ("0.0625", "0,0625", 11, "use a decimal point"),
        ("paths: 4", "paths: 1.000", 6, "two ways"),
        ("paths: 4", "paths: 0", 6, "whole number from 1"),
        ("paths: 4", "paths: 2.5", 6, "whole number from 1"),
        ("paths: 4", "paths:", 6, "missing"),
        ("T: 1", "T: -1", 3, "above 0"),
        ("T: 1", "T: 9^9^9", 3, "not finite"),
        ("T: 1", "T: .nan", 3, "no meaning"),
        ("T: 1", "potential: data/V.csv", 3, "can be read from a file"),
        ("  T: 1", "\tT: 1", 3, "Indent with spaces"),
        ("0.125]", "0.125", 11, "bad YAML"),
        ("sin(pi*x)", "1/(x - 0.5)", 2, "not finite at x = 0.5"),
        ("sin(pi*x)", "sine(pi*x)", 2, "Did you mean 'sin'?"),
        ("sin(pi*x)", "sin(pi*y)", 2, "'y' is unknown here"),
        ("sin(pi*x)", "__import__('os').mkdir('made')", 2, "no meaning in a formula"),
        ("sin(pi*x)", "!!python/object/apply:os.mkdir [made]", 2, "is not allowed"),
        ("sin(pi*x)", "(" * 500 + "x" + ")" * 500, 2, "nested"),
        ("sin(pi*x)", "[" * 5000, 2, "nesting"),
        ("sin(pi*x)", "&loop [*loop]", 2, "contains itself"),
        ("sin(pi*x)", "{file: none.npy}", 2, "cannot read"),
        ("0.25,", "0.3,", 10, "does not divide T = 1. The nearest that work: 0.5 (= 1/2) or 0.25 (= 1/4)"),
        (
            "0.25,",
            "0.2,",
            10,
            "not a multiple of the reference's step 0.0625. The nearest that work: 0.25 (= 1/4) or 0.125",
        ),
        ("0.0625", "0.125", 11, "no finer than a level"),
        ("{tau: 0.0625}", "{tau: 0.0625, N: 7}", 11, "no finer than a level"),
        ("{tau: 0.0625}", "exact", 11, "Give equation.exact"),
        ("N: 15", "N: [3, 7, 15]", 10, "they are refined together"),
        ("N: 15", "N: 15\n    kind: evolution", 12, "only a study of kind convergence"),
        ("paths: 4", "scheme: {time: lie, space: galerkin}", 6, "lie has no meaning on galerkin"),
        ("paths: 4", "scheme: {time: mine.py}", 6, "--allow-code"),
        ("epsilon: 1", "basis: complex-fourier", 5, "periodic"),
        ("T: 1", "nonlinearity: i*rho", 3, "must be real"),
        ("paths: 4", "output: notes.txt", 6, "does not end in .h5"),
        ("equation:", BOMB + "equation:", 1, "aliases expanded"),
    ],
    ids=lambda value: str(value)[:24],
)
def test_mistake_is_named_with_its_line(good, bad, line, message):
    text = refusal(write(GOOD.replace(good, bad)))
    assert f"config.yaml, line {line}:" in text and message in text


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["none.yaml"], "cannot read none.yaml"),
        (["."], "is a folder"),
        (["config.yaml", "--set", "paths"], "KEY=VALUE"),
        (["config.yaml", "--set", "noise.epsilom=1"], "Did you mean 'epsilon'?"),
        (["config.yaml", "-o", "."], "is a folder"),
        (["config.yaml", "-o", "config.yaml/results.h5"], "cannot write"),
        (["config.yaml", "-o", "config.yaml"], "not an HDF5 file. It is left as it is"),
        (["config.yaml", "--set", "paths=2^31", "--set", "norms=[l2, h1, max]"], "of memory"),
        (
            ["config.yaml", *(f"--set={each}" for each in ("paths=1e7", "store.paths=all", "studies.s.N=2^15 - 1"))],
            "this needs about",
        ),
    ],
)
def test_bad_command_line(arguments, message):
    write(GOOD)
    assert message in refusal(*arguments)


@pytest.mark.parametrize(("text", "message"), [("", "there is nothing"), ("#" * 2**21, "limit of 1 MiB")], ids=range(2))
def test_empty_and_huge_files(text, message):
    assert message in refusal(write(text))


class MakesAFolder:
    def __reduce__(self):
        return Path.mkdir, (Path("made"),)


def test_npy_file_loads_no_pickle():
    write(GOOD.replace("sin(pi*x)", "{file: u0.npy}"))
    np.save("u0.npy", np.array([MakesAFolder()]))
    assert "never loaded" in refusal("config.yaml")
    Path("u0.npy").write_bytes(pickle.dumps(MakesAFolder()))
    assert "not a .npy file" in refusal("config.yaml")
