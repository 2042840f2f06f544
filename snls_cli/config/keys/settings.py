"""The value of each key for one study and one combination of the sweep, and where it was written."""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from snls_cli.config.keys.schema import Config, NoiseKeys, Study
from snls_cli.config.keys.shape import Shape, sides
from snls_cli.config.keys.values import Pending
from snls_cli.config.text.document import Mistake, Where, rival_of
from snls_cli.problem.formulas import FormulaError, parse
from snls_cli.problem.formulas.parser import FINAL_TIME, LENGTH

MAX_CASES = 256
MAX_CHAIN = 20  # of values that each wait for the next
_NESTED = ("equation", "scheme", "store", "measure", "expect", "parameters", "functionals")
_SOURCE_KEY = re.compile(r"noise\.(\d+)\.(.*)")


def _first_side(domain: list[Any]) -> float:
    start, end = sides(domain)[0]
    return end - start


# The names that stand for a number of the equation, unless a parameter has them.
_BUILT_IN: dict[str, tuple[str, Callable[[Any], float]]] = {
    FINAL_TIME: ("equation.T", float),
    LENGTH: ("equation.domain", _first_side),
}


class _Placed(Mistake):
    """A mistake whose place is complete, so a value that waits for this one passes it on as it is."""


def _standard(key: str) -> str:
    """The keys of the first source have no number."""
    return key.replace("noise.0.", "noise.")


def _rival(key: str) -> str | None:
    """The key that says the same in another way."""
    section, dot, name = _standard(key).rpartition(".")
    rival = rival_of(name) if section.split(".")[0] in ("", "noise") else None
    return rival and section + dot + rival


def _flat_noise(noise: dict[str, Any] | list[dict[str, Any]]) -> dict[str, Any]:
    keys = noise if isinstance(noise, dict) else {str(number): source for number, source in enumerate(noise)}
    flat = {f"noise.{name}": value for name, value in keys.items() if not name.isdigit()}
    for number in filter(str.isdigit, keys):
        flat |= {f"noise.{number}.{name}": value for name, value in keys[number].items()}
    return flat


def _flat(section: dict[str, Any]) -> dict[str, Any]:
    flat = {key: value for key, value in section.items() if key not in (*_NESTED, "noise")}
    flat |= {f"{name}.{key}": value for name in _NESTED for key, value in section.get(name, {}).items()}
    return flat | _flat_noise(section.get("noise", {}))


class Settings:
    """Defaults, then the top of the config, then the sweep, then the study: the last one wins."""

    def __init__(self, config: Config, name: str, swept: dict[str, Any], unswept: tuple[str, ...] = ()) -> None:
        """The keys in `unswept` are swept as well, but have no value yet."""
        self.name, self.swept, self._unswept = name, swept, unswept
        self._study: Where = ("studies", name)
        self.used_parameters: set[str] = set()
        self.notes: list[Mistake] = []
        self._waiting: list[str] = []
        self._values = _flat(Study.model_construct().model_dump(by_alias=True))
        self._origins: dict[str, Where] = {}
        top = config.model_dump(by_alias=True, exclude_unset=True, exclude={"studies", "sweep", "code"})
        own = config.studies[name].given()
        if isinstance(own.get("noise"), list):
            top.pop("noise", None)  # a study's list replaces the sources of the top
        lists = [each["noise"] for each in (top, own) if isinstance(each.get("noise"), list)]
        count = len(lists[0]) if lists else 1
        self.source_sections = ["noise", *(f"noise.{number}" for number in range(1, count))]
        for section in self.source_sections:
            self._values |= {
                f"{section}.{key}": value for key, value in NoiseKeys.model_construct().model_dump().items()
            }
        for key, value in _flat(top).items():
            self._set(key, value, tuple(key.split(".")))
        for key, value in self.swept.items():
            self._set(key, [value] if key in ("N", "tau") else value, ("sweep", key))
        for key, value in _flat(own).items():
            self._set(key, value, (*self._study, *key.split(".")))

    def _set(self, key: str, value: Any, origin: Where) -> None:
        key = _standard(key)
        if (numbered := _SOURCE_KEY.fullmatch(key)) and int(numbered[1]) >= len(self.source_sections):
            count = len(self.source_sections)
            raise Mistake(
                origin,
                f"the study {self.name} has {count} source(s) of noise, counted from 0. List more under `noise`.",
            )
        self._values[key], self._origins[key] = value, origin
        if rival := _rival(key):
            self._values[rival] = None
            self._origins.pop(rival, None)

    def __getitem__(self, key: str) -> Any:
        if key in self._unswept:
            raise ValueError(f"it needs {key}, which is swept too. List that key first, or use a parameter.")
        if key in self._waiting or len(self._waiting) > MAX_CHAIN:
            chain = " → ".join([*self._waiting, key])
            raise ValueError(f"it depends on itself, or on too many others ({chain}). Define it under `parameters`.")
        self._waiting.append(key)
        self._values[key] = self.settled(self._values[key], self.where(key))
        self._waiting.pop()
        return self._values[key]

    def settled(self, value: Any, where: Where) -> Any:
        """The value, with this case's numbers in whatever waited for a name."""
        if isinstance(value, dict):
            return {key: self.settled(item, (*where, key)) for key, item in value.items()}
        if isinstance(value, list):
            return [self.settled(item, (*where, index)) for index, item in enumerate(value)]
        if not isinstance(value, Pending):
            return value
        try:
            return value.settle(self._number)
        except _Placed:
            raise
        except ValueError as error:
            raise _Placed((*where, *getattr(error, "where", ())), str(error)) from None

    def _number(self, name: str) -> float:
        if f"parameters.{name}" in self._values:
            self.used_parameters.add(name)
            return self[f"parameters.{name}"]
        key, measure = _BUILT_IN[name]
        return measure(self[key])

    @property
    def shape(self) -> Shape:
        return Shape(len(sides(self["equation.domain"])), self["equation.components"] or 1)

    def is_given(self, key: str) -> bool:
        return key in self._origins

    def section(self, name: str) -> dict[str, Any]:
        prefix = name + "."
        keys = [key for key, value in self._values.items() if key.startswith(prefix) and value is not None]
        return {key.removeprefix(prefix): self[key] for key in keys if "." not in key.removeprefix(prefix)}

    def bound(self, text: str, **more: complex) -> str:
        """The formula, with numbers in place of the parameters, of L and t_final, and of the names in `more`."""
        try:
            formula = parse(text)
            named = (name for name in formula.variables if name in _BUILT_IN or f"parameters.{name}" in self._values)
            bound = formula.bind(more | {name: self._number(name) for name in sorted(named)})
        except Mistake:
            raise
        except ValueError as error:
            raise Mistake(("parameters",), str(error)) from None
        if why := self.shape.misfit(parse(bound).variables):
            raise Mistake(self._study, why)
        return bound

    def where(self, key: str) -> Where:
        first, *rest = key.split(".")
        return self._origins.get(key) or (*self._origins.get(first, (*self._study, first)), *rest)

    def mistake(self, key: str, message: str) -> Mistake:
        return Mistake(self.where(key), message)

    @contextmanager
    def checking(self, key: str) -> Iterator[None]:
        """An error of a formula within the block is a mistake at this key."""
        try:
            with np.errstate(all="ignore"):
                yield
        except FormulaError as error:
            raise self.mistake(key, str(error)) from None

    def warn(self, key: str, message: str) -> None:
        self.notes.append(self.mistake(key, message))


def _combinations(config: Config, name: str, lists: dict[str, Any], swept: dict[str, Any]) -> Iterator[Settings]:
    """Plain lists come first, then those that wait for a name, so the latter may depend on the former."""
    left = sorted((key for key in lists if key not in swept), key=lambda key: isinstance(lists[key], Pending))
    settings = Settings(config, name, {key: swept[key] for key in lists if key in swept}, tuple(left))
    if not left:
        yield settings
        return
    for value in settings.settled(lists[left[0]], ("sweep", left[0])):
        for each in _combinations(config, name, lists, swept | {left[0]: value}):
            each.used_parameters |= settings.used_parameters
            yield each


def expand(config: Config) -> list[Settings]:
    """Each study with each combination of the swept keys that the study does not fix itself."""
    cases: list[Settings] = []
    for name, study in config.studies.items():
        own = set(map(_standard, _flat(study.given())))
        sweep = {key: items for key, items in config.sweep.items() if not {_standard(key), _rival(key)} & own}
        for settings in _combinations(config, name, sweep, {}):
            cases.append(settings)
            if len(cases) > MAX_CASES:
                raise Mistake(
                    ("sweep" if sweep else "studies",),
                    f"this makes over {MAX_CASES} studies. Sweep fewer values, or split the config.",
                )
    return cases
