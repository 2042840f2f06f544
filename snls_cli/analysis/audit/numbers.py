"""The numbers that a record holds. The audit finds them here, so a new statistic needs no rule of its own."""

from collections.abc import Iterator
from dataclasses import dataclass, fields, is_dataclass, replace
from functools import cache
from itertools import zip_longest
from typing import Any, cast, get_args

import numpy as np

from snls_cli.analysis import words
from snls_cli.analysis.records import Judged, Mark
from snls_cli.engine.arrays import Array


@dataclass(frozen=True)
class Number:
    """A result, or an array of them."""

    statistic: str  # the outermost field that is not inline, or an inner one with a mark of its own
    quantity: str  # the key of the innermost dict, or else the statistic
    value: Array
    half: Array  # of its 95% interval, or 0
    t: Array | None  # if the first axis is the time
    judged: Judged

    @property
    def name(self) -> str:
        return self.statistic if self.quantity == self.statistic else f"{self.statistic}.{self.quantity}"

    @property
    def title(self) -> str:
        default = f"the {self.name.replace('_', ' ').replace('.', ' of ')}"
        return self.judged.title.format(words.quantity(self.quantity)) or default


def numbers(record: Any) -> dict[tuple[Any, ...], Number]:
    """Every floating-point result in a record, by its place. An interval follows its field, as `low` and `high`, or
    with that field's name before them."""

    def walk(value: Any, place: tuple[Any, ...], found: Number, is_named: bool) -> Iterator[Any]:
        if isinstance(value, dict | list):
            for key, item in value.items() if isinstance(value, dict) else enumerate(value):
                named = replace(found, quantity=key) if isinstance(key, str) else found
                yield from walk(item, (*place, key), named, True)
        elif is_dataclass(value):
            found = replace(found, t=getattr(value, "t", found.t))
            for name, judged, prefix, is_inline in _results(cast(Any, type(value))):
                inner = found
                if judged or not is_named:
                    quantity = found.quantity if is_named else name
                    inner = replace(found, statistic=name, quantity=quantity, judged=judged or Judged())
                if prefix is not None:
                    width = getattr(value, f"{prefix}high") - getattr(value, f"{prefix}low")
                    inner = replace(inner, half=np.nan_to_num(width / 2, posinf=0))
                yield from walk(getattr(value, name), (*place, name), inner, is_named or not is_inline)
        elif isinstance(value, float | np.ndarray) and (array := np.asarray(value)).dtype.kind == "f":
            is_series = found.t is not None and array.shape[:1] == found.t.shape
            yield place, replace(found, value=array, t=found.t if is_series else None)

    return dict(walk(record, (), Number("", "", np.zeros(()), np.zeros(()), None, Judged()), False))


@cache
def _results(record: Any) -> list[tuple[str, Judged | None, str | None, bool]]:
    """The fields that may hold results, each with its mark, the prefix of any interval, and whether it is inline."""
    found = []
    for field, following in zip_longest(fields(record), fields(record)[1:]):
        marks = get_args(field.type)
        if field.name.rpartition("_")[2] not in ("t", "low", "high") and Mark.NO_RESULT not in marks:
            judged = next((mark for mark in marks if isinstance(mark, Judged)), None)
            has_interval = following is not None and following.name.endswith("low")
            prefix = following.name.removesuffix("low") if following and has_interval else None
            found.append((field.name, judged, prefix, Mark.INLINE in marks))
    return found
