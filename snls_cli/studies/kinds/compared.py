"""The base of the studies that compare each level with a reference, and with the next finer level."""

import math
from collections.abc import Hashable
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Any, Self

import numpy as np

from snls_cli.engine.arrays import Array
from snls_cli.problem.equation import Equation
from snls_cli.studies.kinds.base import Draft, Settings, Setup, Study
from snls_cli.studies.plan import Level, Outcome, Pair, Variable, spaced_steps

STATISTICS = ("moment", "quantile", "weak")  # a measure has one of them
MEASURE_KEYS = ("time", "norm", "against", *STATISTICS)
ORDER_KEYS = ("expect.min_order", "expect.max_order", *(f"measure.{key}" for key in MEASURE_KEYS))
_TIMES = ("sup", "final")


def _require_norms_exist(settings: Settings, draft: Draft) -> None:
    from snls_cli.methods.spaces import SPACES  # needs SciPy, which a reader of results does without

    for norm in settings["norms"]:
        for level in draft.members:
            if why_not := SPACES[level.space].norm_refusal(norm):
                raise settings.mistake("norms", why_not)


def _measure(settings: Settings) -> dict[str, Any]:
    given = {key: settings[f"measure.{key}"] for key in MEASURE_KEYS if settings.is_given(f"measure.{key}")}
    if len(statistics := [key for key in STATISTICS if key in given]) > 1:
        raise settings.mistake("measure", f"{' and '.join(statistics)} are different errors. Keep one.")
    if given.get("quantile", 0) >= 1:
        raise settings.mistake("measure.quantile", "a quantile is a share of the paths. Give one below 1, such as 0.9.")
    if "norm" in given and given["norm"] not in settings["norms"]:
        raise settings.mistake(
            "measure.norm", f"this norm is not recorded. Add it, as in norms: [l2, {given['norm']}]."
        )
    return given


def _common_steps(members: tuple[Level, ...]) -> int:
    return math.gcd(*(level.steps for level in members))


@dataclass(frozen=True, kw_only=True)
class Compared(Study):
    views = ("measure", "expect")

    axis: str  # a key of AXES
    reference: Level
    expect: dict[str, float] = field(default_factory=dict)
    measure: dict[str, Any] = field(default_factory=dict)  # the error that it reports, as options of `snls rates`

    @classmethod
    def own_fields(cls, settings: Settings, draft: Draft, setup: Setup) -> dict[str, Any]:
        if settings["precision"] and len(draft.levels) < 2:
            raise settings.mistake(
                "precision", "a single level has no order to make precise. List several τ or N, or remove this key."
            )
        _require_norms_exist(settings, draft)
        times = min(settings["times"], _common_steps(draft.members) + 1) if settings.is_given("times") else 1
        return {
            "axis": draft.axis,
            "reference": draft.reference,
            "expect": settings.section("expect"),
            "measure": _measure(settings),
            "times": times,
        }

    def record_steps(self, level: Level) -> Array:
        """At times that are steps of every member. A probe with finer steps keeps those of its study."""
        common = _common_steps(self.members)
        if self.probe and (self.probe.name, self.probe.refines) == ("fixed", "tau"):
            common //= self.probe.factor
        return spaced_steps(common, self.times) * (level.steps // common)

    @property
    def members(self) -> tuple[Level, ...]:
        return (*self.levels, self.reference)

    @property
    def member_names(self) -> list[str]:
        return [*super().member_names, "reference"]

    @property
    def refined(self) -> tuple[str, ...]:
        return AXES[self.axis].refines

    @property
    def job_key(self) -> Hashable:
        """Cases run together where they can share their reference."""
        reference = self.reference, self.variation(self.reference), self.tolerance
        noise = self.ticks, self.seed
        probe = self.probe and (self.probe, self.paths, self.norms)
        # A user's scheme may read a swept parameter, and a whole solver has batches of its own size.
        swept = tuple(value for key, value in self.parameters.items() if key.startswith("parameters.") and self.code)
        recorded = tuple(self.record_steps(self.reference).tolist())
        solvers = tuple(self.code) if self.has_whole_solver else ()
        return (
            self.name,
            self.problem,
            reference,
            noise,
            tuple(self.functionals.values()),
            probe,
            swept,
            solvers,
            recorded,
        )

    def with_members(self, members: list[Level]) -> Self:
        return replace(self, levels=tuple(members[:-1]), reference=members[-1])

    def scale(self, level: Level) -> float:
        """What the order is measured against: τ, h, δ or ε."""
        return AXES[self.axis].scale(self.problem.equation, level)

    @property
    def coarse_to_fine(self) -> list[int]:
        return sorted(range(len(self.levels)), key=lambda index: -self.scale(self.levels[index]))

    @property
    def finer(self) -> dict[int, int]:
        """For each level but the finest, the next finer one."""
        return dict(pairwise(self.coarse_to_fine))

    @property
    def pairs(self) -> list[Pair]:
        with_reference = [(level, self.reference) for level in self.levels]
        neighbours = [(self.levels[coarse], self.levels[fine]) for coarse, fine in self.finer.items()]
        return with_reference + neighbours

    def variables(self) -> dict[str, Variable]:
        distances = self._variable("path", "level", "norm")
        table = {f"{partner}_{time}": distances for partner in ("error", "next") for time in _TIMES}
        if self.times > 1:
            series = self._variable("path", "level", "time", "norm")
            table |= {"error_over_time": series, "next_over_time": series}
        sizes = self._variable("path", "norm")
        return (
            super().variables()
            | table
            | {"solution_norm": sizes, "solution_final": sizes, "solution_at_sup": distances}
        )

    def arrays(self, outcome: Outcome) -> dict[str, Array]:
        at_sup = np.stack([outcome.sizes_at_sup[level, self.reference] for level in self.levels], axis=1)
        arrays = super().arrays(outcome) | {
            "solution_norm": outcome.solution_norm,
            "solution_final": outcome.final_size,
            "solution_at_sup": at_sup,
        }
        found = {"sup": outcome.sup_distances, "final": outcome.final_distances}
        if self.times > 1:
            found["over_time"] = outcome.distances_over_time
        for time, distances in found.items():
            errors = np.stack([distances[level, self.reference] for level in self.levels], axis=1)
            to_next = np.full_like(errors, np.nan)
            for coarse, fine in self.finer.items():
                to_next[:, coarse] = distances[self.levels[coarse], self.levels[fine]]
            arrays[f"error_{time}"] = errors
            arrays[f"next_{time}"] = to_next
        return arrays


@dataclass(frozen=True, kw_only=True)
class Axis:
    """What an order can be measured against."""

    refines: tuple[str, ...]  # the fields of a level that change along it; the first one names a level
    fixed: str | None = None  # the field of the discretisation that it leaves coarse
    scale_key: str  # of the scale, in a level's JSON
    symbol: str
    latex: str
    meaning: str

    def scale(self, equation: Equation, level: Level) -> float:
        return equation.spacing(level.N) if self.scale_key == "h" else getattr(level, self.scale_key)


AXES = {
    "tau": Axis(refines=("tau",), fixed="N", scale_key="tau", symbol="τ", latex=r"\tau", meaning="time step"),
    "joint": Axis(refines=("tau", "N"), scale_key="tau", symbol="τ", latex=r"\tau", meaning="time step"),
    "N": Axis(refines=("N",), fixed="tau", scale_key="h", symbol="h", latex="h", meaning="mesh width"),
    "delta": Axis(
        refines=("delta",), scale_key="delta", symbol="δ", latex=r"\delta", meaning="size of the perturbation"
    ),
    "epsilon": Axis(
        refines=("epsilon",), scale_key="epsilon", symbol="ε", latex=r"\varepsilon", meaning="strength of the noise"
    ),
}
