"""A stability study: on one grid, how far the solution changes with its initial data (δ) or with the noise (ε)."""

from dataclasses import asdict, dataclass
from typing import Any

from snls_cli.problem.equation import Equation, Problem, Profile
from snls_cli.studies.kinds.base import Draft, Settings, Setup
from snls_cli.studies.kinds.compared import ORDER_KEYS, Compared
from snls_cli.studies.kinds.levels import read_single_level
from snls_cli.studies.plan import Level, Variation


@dataclass(frozen=True)
class VariedLevel(Level):
    """It has the one of δ and ε that the study varies. That of the reference is 0."""

    delta: float | None = None
    epsilon: float | None = None


@dataclass(frozen=True, kw_only=True)
class Stability(Compared):
    kind = "stability"
    own_keys = (*ORDER_KEYS, "precision", "times", "perturbation", "delta", "epsilon")

    levels: tuple[VariedLevel, ...]
    reference: VariedLevel
    perturbation: Profile | None = None

    @classmethod
    def draft(cls, settings: Settings, equation: Equation) -> Draft:
        grid = read_single_level(settings, equation)
        given = {key for key in ("delta", "perturbation", "epsilon") if settings[key]}
        if given not in ({"delta", "perturbation"}, {"epsilon"}):
            raise settings.mistake(
                "kind",
                "a stability study changes either the initial data or the noise. "
                "Give either perturbation and a list delta of its sizes, or a list epsilon.",
            )
        axis = "delta" if "delta" in given else "epsilon"

        def varied_by(size: float) -> VariedLevel:
            fields: dict[str, Any] = asdict(grid) | {axis: size}
            return VariedLevel(**fields)

        levels = tuple(varied_by(size) for size in settings[axis])
        return Draft(levels, grid.steps, varied_by(0.0), axis)

    @classmethod
    def adjusted(cls, problem: Problem, settings: Settings) -> Problem:
        """Where the levels have their own ε, the problem has the largest."""
        if not settings["epsilon"]:
            return problem
        return problem.with_epsilon(max(settings["epsilon"]))

    @classmethod
    def own_fields(cls, settings: Settings, draft: Draft, setup: Setup) -> dict[str, Any]:
        return super().own_fields(settings, draft, setup) | {"perturbation": setup.direction("perturbation")}

    def variation(self, level: Level) -> Variation:
        assert isinstance(level, VariedLevel)
        return Variation(level.epsilon, self.perturbation, level.delta or 0.0)

    def own_values(self, level: Level) -> dict[str, float]:
        return {self.axis: self.scale(level)}

    def level_arrays(self) -> dict[str, list[float]]:
        return super().level_arrays() | {"size": [self.scale(level) for level in self.levels]}
