"""What a user reads: errors in Python, the help of the API and of the commands, and the progress line."""

import doctest
import inspect
import re
import shlex
import subprocess
import sys
from dataclasses import fields
from pathlib import Path
from types import SimpleNamespace

import click
import pytest
from helpers import SMALL, rates, run, snls, write

import snls_cli
from snls_cli import InputError, Results, Solution
from snls_cli.analysis.entries import Question
from snls_cli.commands import cli
from snls_cli.config.keys.schema import json_schema
from snls_cli.execution.progress import progress
from snls_cli.public import in_python

METHODS = [method for name, method in inspect.getmembers(Results, inspect.isfunction) if not name.startswith("_")]
FUNCTIONS = [snls_cli.run, snls_cli.load, snls_cli.solve, *METHODS]
OPTIONS = [field.name for field in fields(Question) if field.name != "for_tables"]
LONGER = SMALL | {"equation": {"T": 0.5}}


@pytest.mark.parametrize(
    ("message", "expected"),
    [
        ("Use another file (-o) or --force.", "Use another file (`output=`) or `force=True`."),
        ("Lower --batch-size or --workers.", "Lower `batch_size=` or `workers=`."),
        ("Use --against next, or --moment 1.", "Use `against='next'`, or `moment=1`."),
        ("Choose --levels among them.", "Choose `levels=` among them."),
        ("Add --recompute a.py --recompute 'b c.py'. Or not.", "Add `recompute=['a.py', 'b c.py']`. Or not."),
        ("--set 'paths=--force': it is wrong.", "`settings=['paths=--force']`: it is wrong."),
        ("The study's --norm isn't there.", "The study's `norm=` isn't there."),
        ("`snls replay --path 3` plots it.", None),
        ("'a --force' and run--force.h5 and --timeout are the user's.", None),
        ("mine.py, line 2: OSError.\n    system(f'cc {a}' + b) # -o --force", None),
    ],
)
def test_flags_become_arguments(message, expected):
    assert in_python(message) == (expected or message)


def test_each_flag_that_has_an_argument_is_translated_to_it():
    functions = {"run": snls_cli.run, "plot": Results.figure}
    for command, function in functions.items():
        arguments = {*inspect.signature(function).parameters, *OPTIONS}
        for option in cli.commands[command].params:
            if isinstance(option, click.Option) and option.name in arguments:
                for flag in option.secondary_opts or option.opts:
                    assert in_python(flag).startswith(f"`{option.name}=")


def test_python_names_arguments_and_the_command_line_flags():
    results = run(SMALL)
    with pytest.raises(InputError, match="with `output=`, or start over with `force=True`"):
        run(LONGER)
    assert "with -o, or start over with --force" in snls("run", write(LONGER), status=2).stderr
    with pytest.raises(InputError, match="`levels=`"):
        results.to_dataframe(levels=[7])
    assert "--levels" in snls("rates", "--levels", 7, status=2).stderr
    with pytest.raises(InputError, match="Did you mean 'norm'"):
        results.rates(nrom="h1")


def test_a_notebook_names_arguments_and_the_json_is_that_of_the_command():
    results = run(SMALL, settings=["studies.temporal.reference.tau=2^-8"])  # too close, which gives a warning
    assert results.rates()["studies"] == rates() and "--against next" in str(rates())
    assert "against='next'" in results._repr_html_() and "--against" not in results._repr_html_()


def test_a_warning_points_at_the_users_call():
    with pytest.warns(UserWarning, match="`settings=") as caught:
        run(SMALL, settings=["parameters.unused=1"])
    assert Path(caught[0].filename).name == "helpers.py"


@pytest.mark.parametrize("shell", [[], ["-m", "IPython", "--colors=nocolor", "--no-banner"]], ids=["python", "ipython"])
def test_a_users_error_shows_only_the_users_call(shell, monkeypatch):
    monkeypatch.setenv("IPYTHONDIR", str(Path("ipython").absolute()))
    run(SMALL)
    Path("mine.py").write_text(f"import snls_cli\nconfig = {LONGER!r}\nsnls_cli.run(config)\n")
    done = subprocess.run([sys.executable, *shell, "mine.py"], capture_output=True, encoding="utf-8", timeout=100)
    shown = done.stdout + done.stderr
    assert done.returncode == 1 and "snls_cli.run(config)" in shown and "InputError: " in shown
    assert {Path(file).name for file in re.findall(r"[\w/]+\.py\b", shown)} == {"mine.py"}
    assert len(shown.splitlines()) < 12


def test_no_error_of_ours_shows_our_frames_and_a_bug_shows_them_all(monkeypatch):
    hook, results = sys.excepthook, run(SMALL)
    for mistake in (
        lambda: snls_cli.load("missing.h5"),
        lambda: Results("missing.h5"),
        lambda: snls_cli.solve({}, N=7, tau="1/"),
        lambda: results.figure(study="missing"),
        lambda: results.studies[0].trajectory(0, 99),
    ):
        with pytest.raises(InputError) as caught:
            mistake()
        assert {entry.path for entry in caught.traceback} == {Path(__file__)}
        assert caught.value.__suppress_context__
    monkeypatch.setattr("snls_cli.analysis.run.analyse", lambda *_: 1 / 0)
    with pytest.raises(ZeroDivisionError) as caught:
        results.rates()
    assert "entries" in [entry.name for entry in caught.traceback] and sys.excepthook is hook


@pytest.mark.parametrize("documented", [*FUNCTIONS, Solution], ids=lambda each: each.__name__)
def test_every_argument_is_documented(documented):
    names = [name for name in inspect.signature(documented).parameters if name != "self" and name[0] != "_"]
    if documented is Results.rates:
        names += OPTIONS
    text = inspect.getdoc(documented)
    assert [name for name in names if not re.search(rf"^ +(- )?{name}: \S", text, re.MULTILINE)] == []
    assert ">>> " in text


def test_the_examples_of_the_help_run():
    names = {"snls_cli": snls_cli}
    for documented in (*FUNCTIONS, Results, Solution):
        example = doctest.DocTestParser().get_doctest(inspect.getdoc(documented), names, documented.__name__, None, 0)
        assert doctest.DocTestRunner(verbose=False).run(example, clear_globs=False).failed == 0
        names = example.globs


@pytest.mark.parametrize("name", cli.commands)
def test_a_commands_help_explains_its_arguments_and_has_an_example(name):
    command = cli.commands[name]
    for parameter in command.params:
        assert parameter.help if isinstance(parameter, click.Option) else parameter.name.upper() in command.help
    examples = re.findall(rf"^ +snls {name}\b([^>\n]*)", snls(name, "--help").stdout, re.MULTILINE)
    assert examples
    for example in examples:
        command.make_context(name, shlex.split(example))


def test_every_key_of_the_schema_is_described():
    schema = json_schema()
    for section in (schema, *schema["$defs"].values()):
        assert [name for name, key in section["properties"].items() if "description" not in key] == []


@pytest.mark.parametrize(
    ("estimate", "words"),
    [
        (None, ""),
        ((0.0, True), ""),
        ((40.0, True), "; at least 40 s left"),
        ((0.0, False), "; about 1.0 s left"),
        ((180.0, False), "; about 3.0 min left"),
    ],
)
def test_the_progress_line(estimate, words, capsys):
    with progress(1000, SimpleNamespace(time_left=lambda: estimate), quiet=False) as advance:
        advance(999)
    assert re.fullmatch(rf"99% done after [\d.]+ s{words}\.\n", capsys.readouterr().err)
