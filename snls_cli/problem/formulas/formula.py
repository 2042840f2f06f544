"""A parsed formula: its standard spelling, and postfix code that gives its value."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from snls_cli.problem.formulas.functions import FUNCTIONS
from snls_cli.problem.formulas.parser import Parser
from snls_cli.problem.formulas.pieces import Code, variables_of
from snls_cli.problem.formulas.tokens import FormulaError


@dataclass(frozen=True)
class Formula:
    text: str  # in a standard spelling
    code: Code

    @property
    def names(self) -> set[str]:
        return {item for item, _ in self.code if isinstance(item, str)}

    @property
    def variables(self) -> set[str]:
        return variables_of(self.code)

    def __call__(self, /, **values: Any) -> Any:
        """Overflow gives inf and a domain error NaN, for the caller to judge."""
        stack: list[Any] = []
        with np.errstate(all="ignore"):
            for item, count in self.code:
                if count == 0:
                    stack.append(values[item] if isinstance(item, str) else item)
                    continue
                try:
                    stack[-count:] = [(FUNCTIONS.get(item) or values[item])(*stack[-count:])]
                except TypeError:
                    raise FormulaError(f"{item} takes real arguments. Use re(…) or abs(…) in it.") from None
        return stack[0]

    def bind(self, parameters: Mapping[str, complex]) -> str:
        """The text, with these numbers in place of their names."""
        return self.substituted({name: repr(value) for name, value in parameters.items()})

    def substituted(self, formulas: Mapping[str, str]) -> str:
        """The text, with these formulas in place of their names."""
        meanings = {name: Parser(f"({text})").whole() for name, text in formulas.items()}
        return parse(Parser(self.text, meanings=meanings).whole().text).text


def _with_numbered_draws(code: Code, typed: int) -> Code:
    seen: Counter[str] = Counter()
    numbered = []
    for item, count in code:
        if isinstance(item, str) and item.endswith("()"):
            seen[item] += 1
            item = f"{item[:-2]}_{seen[item] - 1}"
        numbered.append((item, count))
    if seen.total() > typed:
        raise FormulaError("a random number is used twice here, as b is in a < b < c. Write that part another way.")
    return tuple(numbered)


@lru_cache(maxsize=256)
def read(
    text: str, variables: tuple[str, ...] | None = None, parameters: tuple[str, ...] = ()
) -> tuple[Formula, tuple[str, ...]]:
    """The formula, and a warning for each place that has a second reading. A parameter hides any unreserved name."""
    parser = Parser(text, variables, parameters)
    piece = parser.whole()
    if hidden := [item for item, count in piece.code if count and item in FUNCTIONS and item in parameters]:
        raise FormulaError(f"it needs the function {hidden[0]}, which a parameter hides. Rename the parameter.")
    return Formula(piece.text, _with_numbered_draws(piece.code, parser.draws)), tuple(dict.fromkeys(parser.notes))


def parse(text: str, variables: tuple[str, ...] | None = None) -> Formula:
    """Without `variables`, any name is taken for one."""
    return read(text, variables)[0]
