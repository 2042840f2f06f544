"""The equation and its noise in symbols. `values.py` says what the symbols stand for in each case.

A parameter of a config has a lower-case name, so the symbols that are brought in here are capitals.
"""

from collections.abc import Hashable, Iterator, Sequence

from snls_cli.problem.equation import COORDINATES, Equation, Noise, Problem
from snls_cli.problem.formulas import parse
from snls_cli.problem.waves import BASES
from snls_cli.report.document.blocks import Display, listed

ON_A_DERIVATIVE = ("dispersion", "transport")
COUPLINGS = ("multiplicative", "additive", *ON_A_DERIVATIVE)
_CALCULI = {"stratonovich": "Stratonovich", "ito": "Itô"}


def shape(problem: Problem) -> Hashable:
    """Problems of one shape differ only in numbers and formulas, so one display states them all."""
    equation = problem.equation
    sources = tuple(
        (_kind(noise.coupling, COUPLINGS), _kind(noise.basis, BASES), noise.calculus, noise.complex, not noise.matrix)
        for noise in problem.sources
    )
    terms = equation.symbol is None, equation.nonlinearity is None
    return equation.dimension, equation.components, equation.boundary, terms, sources


def _kind(name: str, known: Sequence[str]) -> str | None:
    return name if name in known else None


def indexed(symbol: str, source: int, problem: Problem) -> str:
    """The symbol, with the number of its source where there are several."""
    return f"{symbol}_{{{source + 1}}}" if len(problem.sources) > 1 else symbol


def raised(symbol: str, source: int, problem: Problem) -> str:
    """The same, for a symbol that has a subscript already."""
    return f"{symbol}^{{({source + 1})}}" if len(problem.sources) > 1 else symbol


def point(problem: Problem) -> str:
    return ",".join(COORDINATES[: problem.equation.dimension])


class Form:
    """The equation of some problems of one shape. It has each term that one of them has."""

    def __init__(self, problems: Sequence[Problem]) -> None:
        self.first, equations = problems[0], [problem.equation for problem in problems]
        self.equation = self.first.equation
        self.is_system = self.equation.components > 1
        self.has_dispersion = self.equation.symbol is None and any(each.dispersion != 1 for each in equations)
        self.is_nonlinear = any(each.lam != 0 for each in equations)
        self.has_lambda = self.is_nonlinear and any(each.lam != 1 for each in equations)
        self.has_sigma = self.is_nonlinear and any(each.sigma != 1 and not each.nonlinearity for each in equations)
        self.has_potential = any(not _is_zero(each.potential) for each in equations)
        self.has_damping = any(not _is_zero(each.damping) for each in equations)
        self.has_forcing = any(not _is_zero(each.source) for each in equations)
        self.is_complex = any(map(_is_complex, equations))
        self.is_shifted = any(start for each in equations for start, _ in each.domain)
        self.sources = {
            number: noise
            for number, noise in enumerate(self.first.sources)
            if any(problem.sources[number].epsilon for problem in problems)
        }

    @property
    def _laplacian(self) -> str:
        return r"\partial_x^2" if self.equation.dimension == 1 else r"\Delta"

    def _drift(self) -> Iterator[str]:
        if self.equation.symbol:
            yield r"\mathcal{D} u"
        else:
            yield f"D {self._laplacian} u" if self.has_dispersion else f"{self._laplacian} u"
        if self.is_nonlinear:
            power = r"|u|^{2\sigma}" if self.has_sigma else "|u|^2"
            factor = "F" if self.equation.nonlinearity else power
            yield rf"+ \lambda {factor} u" if self.has_lambda else f"+ {factor} u"
        if self.has_potential:
            yield "- V u"
        if self.has_damping:
            yield r"+ \mathrm{i} \gamma u"
        if self.has_forcing:
            yield "+ S"

    def _noise_term(self, number: int, noise: Noise) -> str:
        sign, unit, g = {
            "multiplicative": ("+", "", "u"),
            "additive": ("+", "", r"(1,\dots,1)^\top" if self.is_system else ""),
            "dispersion": ("-", "", f"{self._laplacian} u"),
            "transport": ("-", r"\mathrm{i}", r"\partial_x u"),
        }.get(noise.coupling) or ("+", "", indexed("G", number, self.first))
        matrix = indexed("M", number, self.first) if noise.matrix else ""
        product = r"\circ" if _calculus(noise) == "stratonovich" else r"\,"
        increment = r"\mathrm{d}" + indexed("W", number, self.first)
        factors = sign, unit, indexed(r"\varepsilon", number, self.first), matrix, g, product, increment
        return " ".join(filter(None, factors))

    @property
    def latex(self) -> str:
        noise = " ".join(self._noise_term(*source) for source in self.sources.items()).removeprefix("+ ")
        terms = list(self._drift())
        drift = rf"\bigl({' '.join(terms)}\bigr)" if len(terms) > 1 else terms[0]
        return rf"\mathrm{{i}}\,\mathrm{{d}}u + {drift}\,\mathrm{{d}}t = {noise or 0}"

    def setting(self) -> str:
        """What follows the display, up to the values of its symbols."""
        ends = "periodic" if self.equation.periodic else "homogeneous Dirichlet"
        text = (
            rf"for $0 \leq t \leq T$ on the domain $\mathcal{{O}}$, with {ends} boundary conditions and $u(0) = u_0$."
        )
        if self.is_system:
            count = self.equation.components
            components = "u_1, u_2" if count == 2 else rf"u_1, \dots, u_{{{count}}}"
            text += rf" Here $u = ({components})^\top$ has the density $|u|^2 = \sum_j |u_j|^2$."
            present = {"F": self.is_nonlinear and self.equation.nonlinearity, "V": self.has_potential}
            if diagonal := [f"${symbol}$" for symbol, is_present in present.items() if is_present]:
                matrices = "are diagonal matrices" if len(diagonal) > 1 else "is a diagonal matrix"
                text += f" Moreover, {listed(diagonal)} {matrices}."
        calculi = {number: _calculus(noise) for number, noise in self.sources.items() if _calculus(noise)}
        for calculus in dict.fromkeys(calculi.values()):
            which = listed(f"${indexed('W', number, self.first)}$" for number in calculi if calculi[number] == calculus)
            text += f" Integration against {which} is in the sense of {_CALCULI[calculus]}."
        return text

    def noise(self) -> Iterator[str | Display]:
        """The definition of each W."""
        plain = [number for number, noise in self.sources.items() if noise.coupling in ON_A_DERIVATIVE]
        if plain:
            names = listed(f"${indexed('W', number, self.first)}$" for number in plain)
            what = "is a real standard Brownian motion" if len(plain) == 1 else "are real standard Brownian motions"
            yield f"The {'noise' if len(plain) == 1 else 'noises'} {names} {what}, constant in space."
        for number, noise in self.sources.items():
            if number not in plain:
                yield from self._series(number, noise)
        if len(self.sources) > 1:
            yield "The noises are independent of each other."

    def _mode(self, number: int, noise: Noise) -> tuple[str, str]:
        """The index of a sum over the modes of a noise, and the function of space that it numbers."""
        dimension, e = self.equation.dimension, raised("e", number, self.first)
        letter = "j" if noise.basis == "fourier" else "k"
        indices = [letter] if dimension == 1 else [f"{letter}_{axis + 1}" for axis in range(dimension)]
        index = ",".join(indices)
        if noise.basis in BASES or dimension == 1:
            return index, r"\,".join(f"{e}_{{{each}}}({x})" for each, x in zip(indices, COORDINATES, strict=False))
        return index, f"{e}_{{{index}}}({point(self.first)})"

    def _series(self, number: int, noise: Noise) -> Iterator[str | Display]:
        dimension = self.equation.dimension
        e, beta = (raised(symbol, number, self.first) for symbol in ("e", r"\beta"))
        W, A, K = (indexed(symbol, number, self.first) for symbol in "WAK")
        index, waves = self._mode(number, noise)
        first, last = {
            "cosine": ("0", f"{K}-1"),
            "fourier": ("0", f"{K}-1"),
            "complex-fourier": (rf"-\lfloor {K}/2 \rfloor", rf"\lceil {K}/2 \rceil - 1"),
        }.get(noise.basis, ("1", K))
        series = rf"\sum_{{{index}={first}}}^{{{last}}} {A}(k)\,{waves}\,{beta}_{{{index}}}(t)"
        yield f"The noise ${W}$ is a sum of ${K}$ modes{' along each axis' if dimension > 1 else ''},"
        yield Display([f"{W}(t,{point(self.first)}) = {series}"], ",")
        motions = "real standard Brownian motions"
        if noise.complex:
            motions = r"complex Brownian motions, whose real and imaginary parts have the variance $t/2$"
        facts = []
        if noise.basis == "fourier":
            facts.append(r"$k = \lceil j/2 \rceil$" if dimension == 1 else r"$k_i = \lceil j_i/2 \rceil$")
        if dimension > 1:
            facts.append(f"$k = ({' + '.join(f'k_{axis + 1}^2' for axis in range(dimension))})^{{1/2}}$")
        facts.append(f"the ${beta}_{{{index}}}$ are independent {motions}")
        yield f"where {listed(facts)}."
        if noise.basis in BASES:
            yield f"Its basis is {listed(f'${each}$' for each in self._basis(noise.basis, e))}, {self.lengths}."

    def _basis(self, basis: str, e: str) -> list[str]:
        s, constant = "(x - x_0)" if self.is_shifted else "x", rf"{e}_0 = 1/\sqrt{{L}}"
        return {
            "sine": [rf"{e}_k(x) = \sqrt{{2/L}}\,\sin(k\pi {s}/L)"],
            "cosine": [constant, rf"{e}_k(x) = \sqrt{{2/L}}\,\cos(k\pi {s}/L)"],
            "fourier": [
                constant,
                rf"{e}_{{2k-1}}(x) = \sqrt{{2/L}}\,\cos(2\pi k x/L)",
                rf"{e}_{{2k}}(x) = \sqrt{{2/L}}\,\sin(2\pi k x/L)",
            ],
            "complex-fourier": [rf"{e}_k(x) = \exp(2\pi \mathrm{{i}} k x/L)/\sqrt{{L}}"],
        }[basis]

    @property
    def lengths(self) -> str:
        where = r"$\mathcal{O}$" if self.equation.dimension == 1 else "the side along that axis"
        return f"with $L$ the length of {where}"

    def invariants(self) -> str:
        """What the charge and the energy are. Other books scale the energy differently."""
        equation = self.equation
        gradient = r"\partial_x u" if equation.dimension == 1 else r"\nabla u"
        energy = rf"\tfrac{{{'D' if self.has_dispersion else 1}}}{{2}}\|{gradient}\|^2"
        if equation.symbol:
            energy = r"-\tfrac{1}{2}\langle \mathcal{D} u, u\rangle"
        if self.has_potential:
            energy += r" + \tfrac{1}{2}\langle V u, u\rangle"
        coefficient = r"\lambda" if self.has_lambda else "1"
        remark = ""
        if self.is_nonlinear and equation.nonlinearity:
            energy += rf" - \tfrac{{{coefficient}}}{{2}} P(u)"
            remark = ", where $P$ is the functional whose derivative in the density is $F$, and $P(0) = 0$"
        elif self.is_nonlinear:
            power = r"2\sigma+2" if self.has_sigma else "4"
            energy += rf" - \tfrac{{{coefficient}}}{{{power}}}\int |u|^{{{power}}}\,\mathrm{{d}}x"
        if self.is_complex:
            remark += ", with the real part of each coefficient"
        return (
            rf"With $\|\cdot\|$ the $L^2$ norm, the charge is $\|u\|^2$, and the energy is "
            f"$H(u) = {energy}${remark}. Both are computed with the Laplacian and the quadrature of the discretisation."
        )

    def energy_law(self) -> Iterator[str | Display]:
        factor = rf"\tfrac{{{'D' if self.has_dispersion else 1}}}{{2}}"
        terms = ["H(u_0)"]
        for number, noise in self.sources.items():
            epsilon, A = (indexed(symbol, number, self.first) for symbol in (r"\varepsilon", "A"))
            index, waves = self._mode(number, noise)
            slope = rf"\partial_x {waves}" if self.equation.dimension == 1 else rf"\nabla ({waves})"
            integral = rf"\int_0^t \|u\,{slope}\|^2\,\mathrm{{d}}r"
            terms.append(rf"{factor} {epsilon}^2 \sum_{{{index}}} {A}(k)^2 {integral}")
        yield "By Itô’s formula, $H(u(t))$ has the same mean as the law of the energy,"
        yield Display([rf"H_{{\mathrm{{law}}}}(t) = {' + '.join(terms)}"], ".")

    def glossary(self) -> dict[str, str]:
        """The definition of each symbol that only some formulas bring in, by a piece of LaTeX that betrays it."""
        basis = "complex-fourier" if self.equation.periodic else "sine"
        [wave] = self._basis(basis, r"\varphi")
        span = "all integers" if self.equation.periodic else r"$k \geq 1$"
        series = f"The series runs over {span}, and has ${wave}$, {self.lengths}."
        if self.equation.dimension > 1:
            series += " In the box it has their products, and $k$ is the length of the vector of their numbers $k_i$."
        interpolant = "Fourier" if self.equation.periodic else "sine"
        return {
            r"\mathcal{D}": r"The operator $\mathcal{D}$ multiplies each mode by $\hat D$, where $\kappa^2$ is the "
            "mode's eigenvalue for the negative discrete Laplacian.",
            "k_{x}": "Along each axis, $k_x$ and its like are the signed wave numbers.",
            r"\varphi_k": series,
            "x_0": "The point $x_0$ is the left end.",
            r"\xi_{k": r"The $\xi_{k,n}$ are independent standard normal numbers.",
            r"\eta_{k": r"The $\eta_{k,n}$ are independent and uniform on $(0, 1)$.",
            r"\mathcal{I}": rf"By $\mathcal{{I}}_n$ we denote the {interpolant} interpolant of $n$ given values on a "
            "uniform grid.",
            r"\Phi_": r"The ground state $\Phi_Q[g]$ minimises the energy at $t = 0$ among the functions with "
            r"$\|\Phi\|^2 = Q$. It is found by a descent from $g$, on a spectral grid that is refined to resolve it.",
            r"\mathcal{N}": r"By $\mathcal{N}_Q[v] = \sqrt{Q}\, v/\|v\|$ we denote $v$ scaled to the charge $Q$.",
            r"\mathcal{N}^": r"In $\mathcal{N}^{(n)}$, the norm is that of a path's first $n$ modes along each axis.",
            r"\ast": r"The sign $\ast$ is the convolution over $\mathcal{O}$.",
            r"\mathbf{1}": r"An indicator $\mathbf{1}$ is 1 where its condition holds, and 0 elsewhere.",
        }


def _is_zero(term: float | str | tuple[str, ...]) -> bool:
    return all(each in (0, "0") for each in (term if isinstance(term, tuple) else [term]))


def _is_complex(equation: Equation) -> bool:
    """Whether a coefficient of the energy may be complex."""
    formulas = [equation.symbol or "0", *equation.each(equation.potential)]
    items = [equation.lam, equation.dispersion, *(item for text in formulas for item, _ in parse(text).code)]
    return any(isinstance(item, complex) and item.imag for item in items)


def _calculus(noise: Noise) -> str:
    """It is empty for additive noise, which is the same in both."""
    return "" if noise.coupling == "additive" else noise.calculus
