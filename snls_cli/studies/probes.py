"""The probes of the audit: a study again on the same noise, with one thing refined."""

from collections.abc import Iterator
from dataclasses import fields, replace
from typing import Any

from snls_cli.studies.kinds.base import Study
from snls_cli.studies.kinds.convergence import Convergence
from snls_cli.studies.kinds.evolution import Evolution
from snls_cli.studies.plan import EXACT, Case, Level, Probe

# The levels of the probe `scheme`. Its reference is the built-in scheme at τ.
BUILT_IN_COARSE, OWN_COARSE, OWN_FINE = range(3)
SCHEME_RATIO = 4  # of the coarse step to τ
LIMIT_FACTORS = (256, 16, 4)  # each is tried if the errors of the one before are round-off


def finer_size(case: Case, N: int, factor: int) -> int:
    """The unknowns of a grid with `factor` times the cells."""
    extra = case.problem.equation.extra_cells
    return factor * (N + extra) - extra


def _finer(case: Case, level: Level, field: str, factor: int) -> Level:
    if field == "N":
        return replace(level, N=finer_size(case, level.N, factor))
    return replace(level, tau=level.tau / factor, steps=level.steps * factor)


def _refinements(study: Study, factor: int) -> Iterator[Study]:
    for field in study.reference_fields:
        members = [*study.levels, _finer(study, study.members[-1], field, factor)]
        yield study.with_members(members).as_probe_of(study, Probe("reference", field, factor))
    for field in study.fixed_fields:
        members = [_finer(study, level, field, factor) for level in study.members]
        yield study.with_members(members).as_probe_of(study, Probe("fixed", field, factor))


def _more_modes(study: Study, refinements: list[Study], factor: int) -> Iterator[Study]:
    """A grid cannot see the modes beyond its own, so they are added to the probe that has the finer grid."""
    sources = study.problem.sources
    cut = [index for index in study.default_modes if sources[index].epsilon]
    if not cut:
        return
    finer_grids = [each for each in refinements if each.probe and each.probe.refines == "N"]
    base = finer_grids[0] if finer_grids else study
    if not finer_grids:
        factor = 2  # as far as the grid of an exact solution is sure to see
    richer = tuple(
        replace(noise, modes=finer_size(study, noise.modes, factor)) if index in cut else noise
        for index, noise in enumerate(sources)
    )
    probe = Probe("modes", "K", factor, base=base.probe.tag if base.probe else None)
    yield replace(base, problem=replace(study.problem, sources=richer)).as_probe_of(study, probe)


def _more_times(study: Study, factor: int) -> Iterator[Study]:
    """For time averages. One more interval shifts the new times against the old, which may all meet one phase."""
    if isinstance(study, Evolution) and study.burn_in and study.times <= study.ticks:
        times = min(factor * (study.times - 1) + 1, study.ticks) + 1
        yield replace(study, times=times, fields={}).as_probe_of(study, Probe("fixed", "times", factor))


def refining_probes(study: Study, factor: int) -> list[Study]:
    """The probes `reference`, `fixed` and `modes`, as far as they apply."""
    refinements = list(_refinements(study, factor))
    return [*refinements, *_more_times(study, factor), *_more_modes(study, refinements, factor)]


def _is_euler(scheme: str) -> bool:
    from snls_cli.methods.schemes import SCHEMES  # needs SciPy, which most readers of results do without

    return scheme in SCHEMES and SCHEMES[scheme].accuracy.noise_order < 1


def limit_against(study: Convergence) -> str:
    """What the probe `limit` compares a level with.

    The error of another grid does not shrink with T, and that of Euler's method would soon exceed a better scheme's."""
    level, reference = study.levels[0], study.reference
    if (level.N, level.space) != (reference.N, reference.space) or reference.time == EXACT:
        return "next"
    return "next" if reference.time != level.time and _is_euler(reference.time) else "reference"


def limit_probe(study: Case, factor: int) -> Study | None:
    """The same numbers of steps over a shorter time. None unless the study has an order in τ."""
    if not (isinstance(study, Convergence) and study.axis == "tau"):
        return None
    if len(study.levels) < (2 if limit_against(study) == "reference" else 3):
        return None
    equation = study.problem.equation
    shorter = study.with_members([replace(level, tau=level.tau / factor) for level in study.members])
    problem = replace(study.problem, equation=replace(equation, T=equation.T / factor))
    return replace(shorter, problem=problem).as_probe_of(study, Probe("limit", "tau", factor))


def own_scheme_levels(study: Case) -> list[Level]:
    """For each scheme of the user's, its member with the coarsest grid."""
    fine_to_coarse = sorted(study.members, key=lambda level: -level.N)
    own = {level.time: level for level in fine_to_coarse if level.time in study.code}
    return list(own.values())


def scheme_probe(study: Case, own: Level, built_in: str, coarse_steps: int) -> Study:
    """A user's scheme and a built-in one on the grid of `own`, each with a coarse and a fine step."""

    def level(time: str, steps: int) -> Level:
        return Level(own.N, study.problem.equation.T / steps, steps, own.space, time)

    fine_steps = SCHEME_RATIO * coarse_steps
    common: dict[str, Any] = {field.name: getattr(study, field.name) for field in fields(Case)}
    levels = level(built_in, coarse_steps), level(own.time, coarse_steps), level(own.time, fine_steps)
    common |= {"code": {own.time: study.code[own.time]}, "own_schemes": {own.time: study.own_schemes[own.time]}}
    common |= {"levels": levels, "norms": ("l2",), "functionals": {}, "times": 1}
    comparison = Convergence(**common, axis="tau", reference=level(built_in, fine_steps))
    return comparison.as_probe_of(comparison, Probe("scheme", own.time, SCHEME_RATIO))
