"""The figures that some results support, and their files.

Start with `choose`, which lists them as sketches, and `save`, which draws them. `FIGURES` says what each kind of
study shows. `paths` and `maps` draw one path, and `drawing` holds what all figures share.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, Generic, TypeVar

from matplotlib.figure import Figure

from snls_cli.analysis.entries import Entry, EvolutionEntry
from snls_cli.errors import InputError, quoted, suggestion
from snls_cli.report.figures import convergence, distributions, evolution, maps, mean_fields, path_statistics, paths
from snls_cli.report.figures.appearance import Appearance as Appearance
from snls_cli.report.figures.drawing import Sketch, SolutionOf, drawn_together, finish, footnote
from snls_cli.report.figures.fields import until_failure
from snls_cli.report.figures.movie import Movie, require_frames
from snls_cli.report.figures.view import View as View
from snls_cli.report.grouping import OF_MEANS, Group, blow_up_sweeps, order_sweeps, scheme_comparisons, sweeps
from snls_cli.storage.layout import short_label, slugs
from snls_cli.storage.reader import StoredCase
from snls_cli.studies.plan import Case, Solution, as_named

MOVIE = "movie"
ON_REQUEST = (MOVIE, "path-orders", "variance")  # these are drawn only if they are asked for
PATH_KINDS = ("solution", "path", "slices", MOVIE)

E = TypeVar("E", bound=Entry)
C = TypeVar("C", bound=Case)


@dataclass(frozen=True)
class Figures(Generic[E, C]):
    """What a kind of study needs here. E is the record of its entries, and C that of its cases."""

    sketches: Callable[[E, str], Iterable[Sketch]]  # from an entry, and the name for its files
    # The pictures of one path that only this kind of study has.
    path_sketches: Callable[[C, int, SolutionOf, str, View], Iterable[Sketch]] | None = None


_OF_ORDERS = Figures(path_statistics.sketches, convergence.path_sketches)
FIGURES: dict[str, Figures[Any, Any]] = {
    "convergence": _OF_ORDERS,
    "stability": _OF_ORDERS,
    "evolution": Figures(mean_fields.sketches),
}


def _with_footnote(draw: Callable[[], Figure], entry: Entry) -> Figure:
    figure = draw()
    footnote(figure, Group([entry]), without=OF_MEANS)
    return figure


def _solution_sketches(case: Case, path: int, solution_of: SolutionOf, name: str, view: View) -> Iterator[Sketch]:
    def of_solution(draw: Callable[[Case, int, Solution, View], Figure]) -> Callable[[], Figure]:
        return lambda: draw(case, path, solution_of(-1) if view.times else until_failure(solution_of(-1)), view)

    dimension = case.problem.equation.dimension
    pictures = paths if dimension == 1 else maps
    if dimension == 1 and not view.times:
        yield Sketch("solution", name, lambda: paths.modulus(case, path, solution_of(-1)))
    else:
        yield Sketch("solution", name, of_solution(pictures.at_times))
    if dimension == 3:
        yield Sketch("slices", name, of_solution(maps.slices))
    if own_sketches := FIGURES[case.kind].path_sketches:
        yield from own_sketches(case, path, solution_of, name, view)
    yield Sketch(MOVIE, name, of_solution(pictures.movie))


def path_sketches(
    case: Case, entry: Entry, path: int, solution_of: SolutionOf, name: str, view: View
) -> Iterator[Sketch]:
    """The pictures of one path, each with the warnings of its study."""
    for kind, shows, draw in _solution_sketches(case, path, solution_of, name + view.tag(case), view):
        yield Sketch(kind, shows, partial(_with_footnote, draw, entry))


def _has_path(stored: StoredCase, path: int) -> bool:
    return path < stored.case.stored_paths and bool(stored.done[path])


def _case_sketches(stored: StoredCase, entry: Entry, path: int, view: View) -> Iterator[Sketch]:
    case, name = stored.case, stored.slug
    yield from FIGURES[case.kind].sketches(entry, name)
    if _has_path(stored, path):
        solution_of = partial(stored.trajectory, path=path)
        yield from path_sketches(case, entry, path, solution_of, f"{name} {path}" if path else name, view)


def _file_name(group: Group[Entry], variant: str = "") -> str:
    name = short_label(group.first.name, group.shared) + variant
    return f"{name} by {group.key.split('.')[-1]}" if len(group.keys) == 1 else name


def _order_sketches(entries: list[Entry]) -> Iterator[Sketch]:
    for group in scheme_comparisons(entries):
        name = _file_name(group, convergence.variant(group.first))
        yield Sketch("comparison", name, partial(convergence.errors, group))
        yield Sketch("work-precision", name, partial(convergence.work_precision, group))
    for group in order_sweeps(entries):
        name = _file_name(group, convergence.variant(group.first))
        yield Sketch("sweep", name, partial(convergence.errors, group))
        yield Sketch("orders", name, partial(convergence.orders, group.ascending()))
        if path_statistics.has_sweep_slope(group):
            yield Sketch("error-sweep", name, partial(path_statistics.against_number, group.ascending()))


def _with_statistics(entries: Sequence[Entry]) -> list[EvolutionEntry]:
    return [entry for entry in entries if isinstance(entry, EvolutionEntry) and entry.evolution]


def _drifts(entries: Sequence[Entry]) -> Iterator[Sketch]:
    """A figure for each study, with a curve for each scheme and each swept value."""
    for group in drawn_together(_with_statistics(entries)):
        yield Sketch("drift", _file_name(group), partial(evolution.drift, group))


def _overlays(entries: Sequence[Entry], functional: str | None = None) -> Iterator[Sketch]:
    for group in sweeps(_with_statistics(entries)):
        if functional:
            yield Sketch("overlay", f"{_file_name(group)} {functional}", partial(evolution.means, group, functional))
        else:
            yield Sketch("overlay", _file_name(group), partial(evolution.means, group))


def sketches(studies: list[StoredCase], entries: list[Entry], path: int, view: View) -> Iterator[Sketch]:
    for stored, entry in zip(studies, entries, strict=True):
        yield from _case_sketches(stored, entry, path, view)
    yield from _order_sketches([entry for entry in entries if convergence.has_errors(entry)])
    yield from _overlays(entries)
    yield from _drifts(entries)
    for group in blow_up_sweeps(entries):
        yield Sketch("blow-up-overlay", _file_name(group), partial(distributions.blow_up_over_time, group))
        yield Sketch("blow-up-sweep", _file_name(group), partial(distributions.blow_up_against, group))


def functional_sketches(studies: list[StoredCase], entries: list[Entry], functional: str) -> Iterator[Sketch]:
    """One functional, in each evolution study that recorded it."""
    known: list[str] = []
    having = []
    for stored, entry in zip(studies, entries, strict=True):
        if isinstance(entry, EvolutionEntry) and entry.evolution:
            known += entry.evolution.means
            functional = as_named(functional, entry.evolution.means)
            if functional in entry.evolution.means:
                having.append(entry)
                name, alone = f"{stored.slug} {functional}", Group([entry])
                yield Sketch("evolution", name, partial(evolution.means, alone, functional))
                yield from distributions.sketches(alone, entry.evolution, name, functional)
    if not known:
        raise InputError(
            "a functional is drawn over time, which needs a study of the kind evolution with a finished path. "
            "For its error in a convergence study, use --weak."
        )
    if not having:
        hint = suggestion(functional, dict.fromkeys(known))
        raise InputError(f"no chosen study has a functional {quoted(functional)}. {hint}")
    yield from _overlays(having, functional)


def of_kinds(available: Iterable[Sketch], kinds: Sequence[str]) -> list[Sketch]:
    """The sketches of these kinds. Without kinds, all but those on request are chosen."""
    available = list(available)
    chosen = [sketch for sketch in available if (sketch.kind in kinds if kinds else sketch.kind not in ON_REQUEST)]
    if available and kinds and not chosen:
        supported = ", ".join(dict.fromkeys(sketch.kind for sketch in available))
        raise InputError(f"these results support no figure of the kind {' or '.join(kinds)}. Choose from: {supported}.")
    return chosen


def choose(
    studies: list[StoredCase],
    entries: list[Entry],
    kinds: Sequence[str] = (),
    path: int = 0,
    functional: str | None = None,
    view: View | None = None,
) -> list[Sketch]:
    """The figures of these kinds; by default all, or a functional over time. The entries have `timing`."""
    if path < 0 or (path and all(path >= stored.case.stored_paths for stored in studies)):
        raise InputError(f"path {path} is not stored. `snls replay --path {path}` recomputes and plots it.")
    if functional and not kinds:
        kinds = "evolution", "overlay"
    view = view or View()
    with_path = [stored.case for stored in studies if _has_path(stored, path)]
    if MOVIE in kinds:
        for case in with_path or [stored.case for stored in studies]:
            require_frames(case)
    draws_paths = not functional and bool(set(kinds or PATH_KINDS) & set(PATH_KINDS))
    view.check(with_path if draws_paths else [])
    if functional:
        return of_kinds(functional_sketches(studies, entries, functional), kinds)
    return of_kinds(sketches(studies, entries, path, view), kinds)


def single(chosen: list[Sketch], appearance: Appearance) -> Figure:
    """Draws the one figure that was chosen, for the user to restyle."""
    if not chosen:
        raise InputError("these results hold nothing to draw.")
    if len(chosen) > 1:
        names = "; ".join(sketch.name for sketch in chosen)
        raise InputError(
            f"there are {len(chosen)} figures of the kind {chosen[0].kind}: {names}. Choose one with `study`."
        )
    with appearance.applied():
        return finish(chosen[0].draw(), appearance.bare)


def save(chosen: Iterable[Sketch], folder: Path, file_format: str, appearance: Appearance) -> Iterator[Path]:
    """Draws each figure into the folder, and yields the path of its file."""
    if folder.suffix.lower() in (".png", ".pdf", ".svg", ".gif") and not folder.is_dir():
        raise InputError(f"-o names a folder, not the file {folder}. Choose the type of file with --format.")
    chosen = list(chosen)
    for slug, (kind, _, draw) in zip(slugs(f"{name[-64:]} {kind}" for kind, name, _ in chosen), chosen, strict=True):
        target = folder / f"{slug}.{'gif' if kind == MOVIE else file_format}"
        try:
            folder.mkdir(parents=True, exist_ok=True)
            with appearance.applied():
                drawn = finish(draw(), appearance.bare)
                if isinstance(drawn, Movie):
                    drawn.write(target)
                else:
                    drawn.savefig(target)
        except OSError as error:
            raise InputError(f"cannot write {target}: {error.strerror}. Choose another folder with -o.") from None
        yield target
