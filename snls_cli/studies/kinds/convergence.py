"""A convergence study: levels that refine τ, N or both, against a finer reference or an exact solution."""

import math
from dataclasses import dataclass
from typing import Any

from snls_cli.problem.equation import Equation
from snls_cli.studies.kinds.base import Draft, Settings, Setup
from snls_cli.studies.kinds.compared import AXES, ORDER_KEYS, Compared
from snls_cli.studies.kinds.levels import MAX_STEPS, blaming, count_steps, count_unknowns, make_level, read_levels
from snls_cli.studies.plan import EXACT, Level

# Against an exact solution the steps need not nest, but their common refinement must stay affordable.
MAX_TICKS_PER_STEP = 1000
MIN_EXACT_CELLS = {1: 256, 2: 64, 3: 16}  # along each axis, by the dimension


@dataclass(frozen=True)
class ExactDefects:
    """By how much `exact` misses the equation over the time T, and the boundary condition, relative to its size."""

    residual: float
    ends: float


@dataclass(frozen=True, kw_only=True)
class Convergence(Compared):
    kind = "convergence"
    own_keys = ("reference", "precision", "times", *ORDER_KEYS)
    derived = ("exact_defects",)

    exact_defects: ExactDefects | None = None

    @classmethod
    def own_fields(cls, settings: Settings, draft: Draft, setup: Setup) -> dict[str, Any]:
        defects = ExactDefects(*setup.exact_defects()) if settings["reference"] == EXACT else None
        return super().own_fields(settings, draft, setup) | {"exact_defects": defects}

    @classmethod
    def draft(cls, settings: Settings, equation: Equation) -> Draft:
        if not settings["reference"]:
            raise settings.mistake(
                "reference",
                "this key is missing. Add reference: {tau: …} or {N: …}, finer than every level. "
                "For statistics on one grid, set kind: evolution.",
            )
        if settings["reference"] == EXACT:
            return _against_exact(settings, equation)
        return _against_finer(settings, equation)

    @property
    def fixed_fields(self) -> tuple[str, ...]:
        fixed = AXES[self.axis].fixed
        return () if fixed is None else (fixed,)

    @property
    def reference_fields(self) -> tuple[str, ...]:
        return () if self.reference.time == EXACT else self.refined


def _against_exact(settings: Settings, equation: Equation) -> Draft:
    from snls_cli.problem.interval import Interval  # needs SciPy, which a reader of results does without

    axis, levels = read_levels(settings, equation)
    steps = [level.steps for level in levels]
    ticks = math.lcm(*steps)
    if ticks > min(MAX_TICKS_PER_STEP * max(steps), MAX_STEPS):
        raise settings.mistake(
            "tau",
            "these time steps have no useful common divisor, so they cannot share their noise. "
            "Use multiples of the smallest.",
        )
    interval = Interval.of(equation)
    finest_cells = interval.cells(max(level.N for level in levels))
    N = interval.fast_size(max(2 * finest_cells, MIN_EXACT_CELLS[equation.dimension]))
    reference = Level(N, equation.T / ticks, ticks, "spectral", EXACT)
    return Draft(levels, ticks, reference, axis or "tau")


def _against_finer(settings: Settings, equation: Equation) -> Draft:
    keys = settings["reference"]
    if "tau" in keys:
        with blaming(settings, "reference.tau"):
            steps = count_steps(equation.T, keys["tau"])
    else:
        _, unchecked = read_levels(settings, equation)
        steps = max(level.steps for level in unchecked)
    axis, levels = read_levels(settings, equation, steps)
    finest = max(levels, key=lambda level: (level.steps, level.N))
    with blaming(settings, "reference.h"):
        N = count_unknowns(equation, keys["h"]) if "h" in keys else keys.get("N", finest.N)
    space = keys.get("space", finest.space)
    time = keys.get("time", finest.time)
    reference = make_level(equation, N, keys.get("tau", finest.tau), steps, space, time)
    if axis is None:
        finer_in_space_only = N > finest.N and steps == finest.steps
        axis = "N" if finer_in_space_only else "tau"
    _require_finer(settings, equation, reference, finest, AXES[axis].refines)
    return Draft(levels, steps, reference, axis)


def _require_finer(
    settings: Settings, equation: Equation, reference: Level, finest: Level, refined: tuple[str, ...]
) -> None:
    # Another scheme is a useful reference even at the resolution of the finest level.
    same_scheme = (reference.space, reference.time) == (finest.space, finest.time)
    finer_N = 4 * finest.N + (0 if equation.periodic else 3)
    for key, gain, remedy in (
        ("tau", reference.steps - finest.steps, f"a τ below {finest.tau:.12g}, such as {finest.tau / 8:.12g}"),
        ("N", reference.N - finest.N, f"an N above {finest.N}, such as {finer_N}"),
    ):
        must_gain = same_scheme and key in refined
        if gain < 0 or (gain == 0 and must_gain):
            raise settings.mistake(f"reference.{key}", f"the reference is no finer than a level. Give it {remedy}.")
