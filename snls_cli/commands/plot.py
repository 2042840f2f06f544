"""The commands that draw figures."""

from pathlib import Path
from typing import Any

import click

from snls_cli.commands import options

# Each kind of figure with what it shows. The manual's list is made from these.
ERROR_KINDS = {
    "errors": "The errors with their intervals, and guides for the slope. An arrow marks an unresolved weak error",
    "error-growth": "The errors over time, in a study with `times`",
    "exceeds": "The share of the paths whose error is above the threshold of `--exceeds`",
    "path-orders": "A histogram of the orders of the single paths",
}
PATH_KINDS = {
    "solution": "|u| over x and t, or with `--at`, |u| and its phase at those times. In a box, maps at 0, T/2 and T",
    "path": "The coarsest level beside its reference, and their distance at T",
    "slices": "In three dimensions, |u| and its phase at T on a plane across each axis",
    "movie": "A GIF of |u| and its phase, with a frame for each stored snapshot, and at most 257",
}
EVOLUTION_KINDS = {
    "evolution": "The means of the functionals over time",
    "drift": "The largest drift over the paths of the charge and of the energy, on logarithmic axes",
    "moments": "The exponential moments",
    "tails": "The tail of the H¹ norm",
    "averages": "The running time averages",
    "histogram": "Histograms at T of the charge, the energy, the H¹ norm, the peak and your functionals",
    "variance": "The variances of your functionals over time",
    "fields": "The means of the study's `fields`, such as the density",
    "spectrum": "The mean spectrum, with a curve for each time",
    "blow-up": "The probability of blow-up over time",
}
SWEEP_KINDS = {
    "comparison": "The errors of swept schemes against the step",
    "work-precision": "Those errors against the CPU time of each scheme's steps, without the noise that they share",
    "sweep": "The errors for each value of a swept number",
    "orders": "The order against a swept number",
    "error-sweep": "The error of a single level against a swept number, with its slope",
    "overlay": "The means of an evolution study, with a curve for each swept value",
    "blow-up-overlay": "The probability of blow-up over time, with a curve for each value of a swept number",
    "blow-up-sweep": "The probability of blow-up by T against a swept number",
}
KINDS = ERROR_KINDS | PATH_KINDS | EVOLUTION_KINDS | SWEEP_KINDS


def _kind_option(kinds: dict[str, str]) -> Any:
    text = "Draw only this kind of figure. May be repeated."
    return click.option("--kind", "kinds", multiple=True, type=options.choice(*kinds), help=text)


@click.command(epilog=options.examples("plot", "plot results.h5 --kind errors --format pdf --size 86mm --bare"))
@options.results_file
@options.drawing
@_kind_option(KINDS)
@click.option("--functional", metavar="NAME", help="Draw only this functional of an evolution study, such as energy.")
@options.study
@click.option(
    "--path",
    type=click.IntRange(0),
    default=0,
    metavar="P",
    help="The number of the stored path to show; by default 0.",
)
@options.question
def plot(
    file: Path,
    output: Path,
    kinds: tuple[str, ...],
    file_format: str,
    style: str | None,
    size: str | None,
    bare: bool,
    functional: str | None,
    study: tuple[str, ...],
    path: int,
    at: tuple[float, ...] | None,
    places: str | None,
    **question: Any,
) -> None:
    """Draw the figures of a results file.

    FILE is a results file, by default results.h5. Without --kind, every figure that fits its studies is drawn, except
    those of the kinds movie, path-orders and variance.
    """
    from snls_cli.report import figures
    from snls_cli.results import Results

    appearance, view = figures.Appearance.of(style, size, bare), figures.View.of(at, places)
    results = Results(file)
    studies, entries = results.select(study), results.entries(study, timing=True, **question)
    for entry in entries:
        for warning in entry.warnings:
            if warning.code in ("incomplete", "failed-paths"):
                options.warn(f"{entry.label}: {warning.code}: {warning.message}")
    chosen = figures.choose(studies, entries, kinds, path, functional, view)
    if not chosen:
        options.warn(f"{file} holds nothing to draw. `snls info {file}` says how far its run got.")
    for target in figures.save(chosen, output, file_format, appearance):
        click.echo(target)


@click.command(epilog=options.examples("replay --path 17", "replay results.h5 --path 3 --study temporal --kind movie"))
@options.results_file
@click.option(
    "--path", type=click.IntRange(0), required=True, metavar="P", help="The number of the path, counted from 0."
)
@options.study
@click.option(
    "--snapshots",
    type=click.IntRange(2),
    help="At how many times to keep the solution; by default 513, or at most 65 in 2D and 3D.",
)
@_kind_option(PATH_KINDS)
@options.drawing
@options.allow_code
def replay(
    file: Path,
    path: int,
    study: tuple[str, ...],
    snapshots: int | None,
    kinds: tuple[str, ...],
    at: tuple[float, ...] | None,
    places: str | None,
    output: Path,
    file_format: str,
    style: str | None,
    size: str | None,
    bare: bool,
    allow_code: bool,
) -> None:
    """Compute one path again, and plot it.

    FILE is a results file, by default results.h5. The path has the same noise as in the run, so this can show a path
    that failed, or one whose solution was not stored.
    """
    from snls_cli.analysis.entries import Question
    from snls_cli.analysis.run import analyse
    from snls_cli.execution.recompute import replay_path
    from snls_cli.report import figures
    from snls_cli.results import Results

    appearance, view = figures.Appearance.of(style, size, bare), figures.View.of(at, places)
    results = Results(file)
    studies = results.select(study)
    view.check([stored.case for stored in studies])
    for stored, solutions, verdict in replay_path(results, studies, path, snapshots, allow_code):
        click.echo(f"{stored.case.label}, path {path}: {verdict}")
        entry, name = analyse(stored, Question.of(stored.case)), f"{stored.slug} replay {path}"
        sketches = figures.path_sketches(stored.case, entry, path, solutions.__getitem__, name, view)
        for target in figures.save(figures.of_kinds(sketches, kinds), output, file_format, appearance):
            click.echo(f"  {target}")
