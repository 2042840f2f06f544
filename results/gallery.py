"""Rewrites the tables of docs/background/gallery.md from the JSON in this folder: python results/gallery.py

A table stands between the lines `<!-- table NAME -->` and `<!-- end -->`.
"""

import cmath
import json
import math
import re
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

Entry = dict[str, Any]
Rows = Iterator[list[str]]  # the first is the head

RESULTS = Path(__file__).resolve().parent
PAGE = RESULTS.parent / "docs" / "background" / "gallery.md"
SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")

# By experiment, study and scheme, for τ = 2⁻⁵ … 2⁻⁹. The page names the sources.
ERRORS_IN_PERCENT = {
    ("klioba-veraar", "additive", "exponential-euler"): [2.653, 1.413, 0.737, 0.375, 0.183],
    ("klioba-veraar", "additive", "implicit-euler"): [3.854, 2.571, 1.751, 1.202, 0.837],
    ("klioba-veraar", "additive", "cayley-euler"): [2.638, 1.505, 0.883, 0.513, 0.309],
    ("kastner-klioba", "linear", "implicit-euler"): [5.60, 3.75, 2.55, 1.81, 1.22],
    ("kastner-klioba", "linear", "cayley-euler"): [5.50, 3.60, 2.43, 1.71, 1.16],
    ("kastner-klioba", "linear", "exponential-euler"): [5.52, 3.60, 2.42, 1.71, 1.15],
    ("kastner-klioba", "linear", "implicit-milstein"): [3.44, 2.05, 1.25, 0.80, 0.54],
    ("kastner-klioba", "linear", "cayley-milstein"): [3.11, 1.62, 0.87, 0.49, 0.31],
    ("kastner-klioba", "linear", "exponential-milstein"): [3.16, 1.61, 0.84, 0.46, 0.29],
    ("kastner-klioba", "saturable", "implicit-euler"): [5.05, 3.47, 2.37, 1.67, 1.16],
    ("kastner-klioba", "saturable", "cayley-euler"): [4.35, 3.04, 2.13, 1.55, 1.08],
    ("kastner-klioba", "saturable", "exponential-euler"): [4.37, 3.04, 2.12, 1.54, 1.08],
    ("kastner-klioba", "saturable", "implicit-milstein"): [3.49, 2.15, 1.32, 0.84, 0.56],
    ("kastner-klioba", "saturable", "cayley-milstein"): [2.08, 1.18, 0.66, 0.39, 0.28],
    ("kastner-klioba", "saturable", "exponential-milstein"): [2.14, 1.16, 0.62, 0.35, 0.25],
}
SQUARED_ERRORS = {
    ("white-noise-dispersion", "dispersion", "crank-nicolson"): [4.84e-3, 1.96e-3, 8.80e-4, 5.54e-4, 3.91e-4],
    ("white-noise-dispersion", "dispersion", "strang-dual"): [3.65e-6, 9.93e-7, 2.68e-7, 6.62e-8, 1.66e-8],
}
PUBLISHED = {key: [value / 100 for value in values] for key, values in ERRORS_IN_PERCENT.items()}
PUBLISHED |= {key: [math.sqrt(value) for value in values] for key, values in SQUARED_ERRORS.items()}
# By the file of our errors in that norm, for τ = 2⁻⁹ … 2⁻¹³. The authors plot their errors divided by √2.
MANAKOV = {
    "rates.json": [math.sqrt(2) * value for value in (0.273, 0.204, 0.147, 0.0977, 0.0547)],
    "rates-h1.json": [math.sqrt(2) * value for value in (0.982, 0.749, 0.557, 0.373, 0.220)],
}
PLANAR_MODES = 35**2
FIBRE_LAW = 64 * (math.pi / 10) * (1 - math.exp(-5)) / 2


def entries(experiment: str, file: str = "rates.json") -> list[Entry]:
    return json.loads((RESULTS / experiment / file).read_text("utf-8"))["studies"]


def published(experiment: str, entry: Entry) -> list[float]:
    return PUBLISHED[experiment, entry["name"], entry["scheme"]["time"]]


def _scheme(entry: Entry) -> str:
    return f"`{entry['scheme']['time']}`"


def _steps(entry: Entry) -> list[str]:
    return ["τ = 2" + str(round(math.log2(level["tau"]))).translate(SUPERSCRIPTS) for level in entry["levels"]]


def _order(entry: Entry) -> str:
    return f"{entry['order']:.2f} [{entry['order_low']:.2f}, {entry['order_high']:.2f}]"


def _mean(entry: Entry, name: str, digits: int = 3) -> str:
    mean, high = (entry["evolution"]["means"][name][field][-1] for field in ("mean", "high"))
    return f"{mean:.{digits}f} ± {high - mean:.{digits}f}".replace("-", "−")


def _compared(entry: Entry, values: list[float]) -> list[str]:
    """Each error beside the published one, the largest gap, and the order."""
    pairs = list(zip((level["error"] for level in entry["levels"]), values, strict=True))
    gap = max((ours / theirs - 1 for ours, theirs in pairs), key=abs)
    cells = [f"{_percent(ours)} ({_percent(theirs)})" for ours, theirs in pairs]
    return [*cells, f"{gap:+.1%}".replace("-", "−"), f"{entry['order']:.2f}"]


def _percent(value: float) -> str:
    return f"{100 * value:#.3g}".rstrip(".")


def beside_published(experiment: str, study: str) -> Rows:
    chosen = [entry for entry in entries(experiment) if entry["name"] == study]
    yield ["Scheme", *_steps(chosen[0]), "Largest gap", "Order"]
    for entry in chosen:
        yield [_scheme(entry), *_compared(entry, published(experiment, entry))]


def manakov() -> Rows:
    yield ["Norm", *_steps(entries("manakov")[0]), "Largest gap", "Order"]
    for norm, (file, values) in zip(("L²", "H¹"), MANAKOV.items(), strict=True):
        [entry] = entries("manakov", file)
        yield [norm, *_compared(entry, values)]


def fibre() -> Rows:
    yield ["Scheme", "τ", "Mean charge at T", "Law", "Law within the interval"]
    for entry in entries("fibre"):
        charge = entry["evolution"]["means"]["charge"]
        verdict = "Yes" if charge["low"][-1] <= FIBRE_LAW <= charge["high"][-1] else "No"
        yield [_scheme(entry), str(entry["parameters"]["tau"]), _mean(entry, "charge"), f"{FIBRE_LAW:.3f}", verdict]


def planar() -> Rows:
    yield ["Paths", "t", "Mean charge", "Law", "Law within the interval"]
    for entry in entries("planar"):
        charge = entry["evolution"]["means"]["charge"]
        for t, mean, high in list(zip(entry["evolution"]["t"], charge["mean"], charge["high"], strict=True))[::4]:
            law = PLANAR_MODES * (1 + t)
            verdict = "Yes" if abs(mean - law) <= high - mean else "No"
            yield [str(entry["paths"]), f"{t:g}", f"{mean:.1f} ± {high - mean:.1f}", f"{law:.1f}", verdict]


def shaken_trap() -> Rows:
    yield ["Scheme", "Paths that reach T", "Largest drift of the charge", "Mean energy at T", "Energy minus its law"]
    for entry in entries("shaken-trap"):
        drift = max(entry["evolution"]["largest_charge_drift"])
        energies = (_mean(entry, name, digits=2) for name in ("energy", "energy_minus_law"))
        yield [_scheme(entry), str(entry["paths"]), f"{drift:.1e}", *energies]


def in_probability() -> Rows:
    yield ["Measure of the error", *_steps(entries("in-probability")[0]), "Order"]
    for name, file in (
        ("Root mean square", "rates.json"),
        ("Median", "rates-0.5.json"),
        ("90% quantile", "rates-0.9.json"),
    ):
        [entry] = entries("in-probability", file)
        yield [name, *(f"{level['error']:.2e}" for level in entry["levels"]), _order(entry)]
    yield ["Share above τ^0.9/4", *(f"{level['probability']:.2f}" for level in entry["levels"]), ""]


def mode_error(damping: float, tau: float, t: float) -> float:
    """Each ΔW enters at the start of its step, where the reference takes it in at each of its own."""
    rate, fine = damping + 4j, 2**-10
    lags = (fine * count for count in range(round(tau / fine)))
    in_a_step = fine * sum(abs(1 - cmath.exp(rate * lag)) ** 2 for lag in lags)
    return math.sqrt(in_a_step * sum(math.exp(-2 * damping * tau * (n + 1)) for n in range(round(t / tau))))


def damped_mode() -> Rows:
    yield ["Damping", "t = 1", "t = 4", "t = 16"]
    for damping, entry in zip((1, 0), entries("damped-mode"), strict=True):
        series = entry["levels"][0]["over_time"]
        errors = dict(zip(series["t"], series["error"], strict=True))
        yield [str(damping), *(f"{errors[t]:.4f} ({mode_error(damping, 1 / 16, t):.4f})" for t in (1, 4, 16))]


def stationary_charge(tau: float) -> float:
    return tau / math.expm1(2 * tau)


def ergodic() -> Rows:
    [entry] = entries("damped-mode", "rates-ergodic.json")
    exact = (stationary_charge(level["tau"]) - stationary_charge(2**-10) for level in entry["levels"])
    cells = (f"{level['signed_error']:.5f} ({value:.5f})" for level, value in zip(entry["levels"], exact, strict=True))
    yield [*_steps(entry), "Order"]
    yield [*(cell.replace("-", "−") for cell in cells), _order(entry)]


def lossy_soliton() -> Rows:
    yield ["t", "Mean charge", "200 exp(−0.4t) + 64", "Mean density at x = 0", "At x = −7"]
    [entry] = entries("lossy-soliton")
    charge, density = entry["evolution"]["means"]["charge"], entry["evolution"]["fields"]["density"]
    for row, t in enumerate(density["t"]):
        mean, high = (charge[name][entry["evolution"]["t"].index(t)] for name in ("mean", "high"))
        at_nodes = ((density["mean"][row][node], density["high"][row][node]) for node in (len(density["x"]) // 2, 0))
        values = (f"{value:.1f} ± {end - value:.1f}" for value, end in at_nodes)
        yield [f"{t:g}", f"{mean:.1f} ± {high - mean:.1f}", f"{200 * math.exp(-0.4 * t) + 64:.2f}", *values]


def logarithmic() -> Rows:
    found = entries("logarithmic")
    yield ["Scheme", *_steps(found[0]), "Order"]
    for entry in found:
        yield [_scheme(entry), *(f"{level['error']:.2e}" for level in entry["levels"]), f"{entry['order']:.2f}"]


def fractional() -> Rows:
    yield ["s", "Order", "min(1, 1/(2s))"]
    for entry in entries("fractional"):
        s = entry["parameters"]["parameters.s"]
        yield [f"{s:g}", _order(entry), f"{min(1, 1 / (2 * s)):.2f}"]


def rough_data() -> Rows:
    yield ["Study", "Scheme", "H¹, 32 steps", "H¹, 1024 steps", "Order in H¹", "L², 32 steps", "L², 1024 steps"]
    for h1, l2 in zip(entries("rough-data"), entries("rough-data", "rates-l2.json"), strict=True):
        in_h1, in_l2 = ([f"{entry['levels'][index]['error']:.2e}" for index in (0, -1)] for entry in (h1, l2))
        yield [h1["name"], _scheme(h1), *in_h1, _order(h1), *in_l2]


def square() -> Rows:
    yield ["Study", "Space", "ε", "Errors, coarse to fine", "Order", "Warnings"]
    for entry in entries("square"):
        errors = ", ".join(f"{level['error']:.2e}" for level in entry["levels"])
        codes = [f"`{warning['code']}`" for warning in entry["warnings"] if warning["code"] != "outside-theory"]
        case = [entry["name"], f"`{entry['scheme']['space']}`", f"{entry['parameters']['noise.epsilon']:g}"]
        yield [*case, errors, _order(entry), ", ".join(codes)]


def blow_up(experiment: str, parameter: str) -> Rows:
    yield [parameter, "Paths blown up by T", "Probability", "95% interval"]
    for entry in entries(experiment):
        data = entry["blow_up"]
        count, share, low, high = (data[field][-1] for field in ("blown_up", "probability", "low", "high"))
        size = entry["parameters"][f"parameters.{parameter}"]
        yield [f"{size:g}", f"{count} of {data['paths']}", f"{share:.2f}", f"[{low:.2f}, {high:.2f}]"]


TABLES: dict[str, Callable[[], Rows]] = {
    "klioba-veraar": partial(beside_published, "klioba-veraar", "additive"),
    "kastner-klioba-linear": partial(beside_published, "kastner-klioba", "linear"),
    "kastner-klioba-saturable": partial(beside_published, "kastner-klioba", "saturable"),
    "white-noise-dispersion": partial(beside_published, "white-noise-dispersion", "dispersion"),
    "manakov": manakov,
    "fibre": fibre,
    "planar": planar,
    "shaken-trap": shaken_trap,
    "lossy-soliton": lossy_soliton,
    "in-probability": in_probability,
    "damped-mode": damped_mode,
    "ergodic": ergodic,
    "logarithmic": logarithmic,
    "fractional": fractional,
    "rough-data": rough_data,
    "square": square,
    "blow-up": partial(blow_up, "blow-up", "a"),
    "collapse": partial(blow_up, "collapse", "q"),
}


def _markdown(rows: Rows) -> str:
    # A line may break at a hyphen, but not at a minus sign.
    head, *body = (re.sub(r"(?<=\de)-", "−", f"| {' | '.join(row)} |") for row in rows)
    return "\n".join([head, "|---" * (head.count("|") - 1) + "|", *body])


def with_tables(page: str) -> str:
    def filled(match: re.Match[str]) -> str:
        return f"<!-- table {match[1]} -->\n{_markdown(TABLES[match[1]]())}\n\n<!-- end -->"

    return re.sub(r"<!-- table (\S+) -->.*?<!-- end -->", filled, page, flags=re.DOTALL)


if __name__ == "__main__":
    PAGE.write_text(with_tables(PAGE.read_text("utf-8")), "utf-8")
