"""Quantiles, errors over time, ergodic averages, mean fields and variances, against closed forms."""

import tracemalloc

import h5py
import numpy as np
import pytest
from helpers import codes, errors, rates, run, snls, write

import snls_cli
from snls_cli.analysis.quantiles import quantile, resampled_quantiles
from snls_cli.errors import InputError
from snls_cli.execution import local, runner

MODE = {
    "equation": {"domain": [0, "2*pi"], "boundary": "periodic", "lambda": 0, "exact": "exp(i*(x - t - W))/sqrt(2*pi)"},
    "noise": {"basis": 1, "amplitude": 1, "modes": 1},
    "scheme": {"time": "midpoint"},
    "store": {"paths": 0},
    "studies": {"m": {"N": 4, "tau": ["1/16", "1/64"], "reference": "exact"}},
}
DAMPED = {
    "equation": {"lambda": 0, "initial": 0, "symbol": "-(4 - i)*kappa^2/pi^2", "T": 4},
    "noise": {"coupling": "additive", "amplitude": 1, "modes": 1},
    "scheme": {"time": "exponential-euler"},
    "store": {"paths": 0},
}
CARRIED = {
    "equation": {"domain": [-8, 8], "boundary": "periodic", "lambda": 0, "dispersion": 0, "initial": "exp(-x^2)"},
    "noise": {"coupling": "transport", "epsilon": 0.5},
    "scheme": {"time": "strang"},
    "functionals": {"centre": "integral(x*rho)/integral(rho)"},
    "store": {"paths": 0, "snapshots": 3},
    "studies": {"e": {"kind": "evolution", "N": 64, "tau": "1/4", "fields": {"density": "abs(u)^2"}}},
}


def mean_density(x, t):
    s = 1 + t
    return np.exp(-2 * np.array(x) ** 2 / s) / np.sqrt(s)


def test_quantiles_and_exceedances_of_one_mode():
    results = run(MODE | {"paths": 3000})
    for share, expected in ((0.5, [0.0149, 0.00428]), (0.9, [0.0413, 0.0104])):
        [entry] = results.rates(quantile=share, exceeds="tau/2", time="final")["studies"]
        assert errors(entry) == pytest.approx(expected, rel=0.06)
        assert entry["order_low"] < np.log(expected[0] / expected[1]) / np.log(4) < entry["order_high"]
    for level, expected in zip(entry["levels"], (0.191, 0.214), strict=True):
        assert level["probability_low"] < expected < level["probability_high"] < level["probability_low"] + 0.04
    final = results.studies[0].read("error_final")[..., 0]
    slopes = np.log(final[:, 0] / final[:, 1]) / np.log(4)
    found = [entry["path_orders"][name] for name in ("q05", "median", "q95")]
    assert found == pytest.approx(np.quantile(slopes, [0.05, 0.5, 0.95], method="inverted_cdf"))
    text = snls("rates", "--summary", "--quantile", 0.9, "--exceeds", "tau/2").stdout
    text = " ".join(text.split())
    assert "90% quantile" in text and "above τ/2" in text and "orders of single paths" in text


def test_a_resampled_quantile_is_that_of_the_resample():
    values = np.array([[3.0], [1.0], [np.inf], [2.0], [4.0]])
    found = resampled_quantiles(values, 0.5)[:, 0]
    # The median is the largest value if three or more of the five draws are.
    assert np.isinf(found).mean() == pytest.approx(0.05792, abs=0.015) and quantile(values, 0.5).mean == 3


def test_a_failed_path_counts_as_an_infinite_error():
    results = run(MODE | {"paths": 40})
    with h5py.File("results.h5", "r+") as file:
        file["studies/m/error_sup"][:10, 0], file["studies/m/failure"][:10, 0] = np.nan, 1
        file["studies/m/failure_time"][:10, 0] = 0.5
        kept = np.sort(file["studies/m/error_sup"][10:, 0, 0])
    [median], [high] = (results.rates(quantile=share, exceeds="1e9")["studies"] for share in (0.5, 0.8))
    assert (median["paths"], median["levels"][0]["error"], median["levels"][0]["probability"]) == (40, kept[19], 0.25)
    assert "failed-paths" not in codes(median) and "failed-paths" in codes(high) and high["levels"][0]["error"] is None


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"quantile": 1}, "between 0 and 1"),
        ({"quantile": 0.5, "moment": 4}, "either"),
        ({"exceeds": "x"}, "exceeds"),
        ({"exceeds": "-tau"}, "no size"),
        ({"weak": "charge", "quantile": 0.5}, "strong error"),
        ({"weak": "charge", "burn_in": 0.5}, "times"),
    ],
)
def test_a_question_that_has_no_answer(options, message):
    with pytest.raises(InputError, match=message):
        run(MODE | {"paths": 2}).rates(**options)


def test_the_error_of_a_damped_mode_over_time():
    study = {"N": 1, "tau": "1/16", "reference": {"tau": "2^-10"}, "times": 17}
    [entry] = run(DAMPED | {"paths": 2000, "studies": {"s": study}}).rates(time="final")["studies"]
    series = entry["levels"][0]["over_time"]
    assert [series["t"][row] for row in (1, 4, 16)] == [0.25, 1, 4] and series["error"][-1] == pytest.approx(
        errors(entry)[0]
    )
    assert [series["error"][row] for row in (1, 4, 16)] == pytest.approx([0.06459, 0.09574, 0.10294], rel=0.04)


def test_the_weak_error_of_an_ergodic_average():
    study = {"N": 1, "tau": ["1/4", "1/16"], "reference": {"tau": "2^-7"}, "times": 65, "equation": {"T": 16}}
    [entry] = run(DAMPED | {"paths": 400, "studies": {"s": study}}).rates(weak="charge", burn_in=4)["studies"]
    expected = np.array([0.38537, 0.46940]) - 2**-7 / np.expm1(2**-6)
    assert [level["signed_error"] for level in entry["levels"]] == pytest.approx(expected, rel=0.05)


def test_the_new_numbers_of_a_convergence_study_are_audited():
    study = {"N": 1, "tau": ["1/8", "1/16"], "reference": {"tau": "1/32"}, "times": 5}
    results = run(DAMPED | {"paths": 200, "studies": {"s": study}}, audit=True)
    [entry] = results.rates(quantile=0.5, exceeds="1.5*tau")["studies"]
    assert {"errors", "over_time", "probability"} <= set(entry["audit"]["reference"]["moved"])


def test_the_slope_against_a_swept_number():
    """The equation is linear, so the error of additive noise is proportional to ε."""
    study = {"N": 1, "tau": "1/4", "reference": {"tau": "1/32"}}
    sweep = {"noise.epsilon": [0.1, 1, 3], "seed": [1, 2]}
    entries = run(DAMPED | {"paths": 12, "sweep": sweep, "studies": {"s": study}}).rates()["studies"]
    assert [entry["sweep_slopes"] for entry in entries] == [
        {"noise.epsilon": pytest.approx({"slope": 1, "low": 1, "high": 1})}
    ] * 6
    assert "log error on log ε for seed = 2 is 1.00" in " ".join(snls("rates", "--summary").stdout.split())


def test_the_mean_density_and_the_variance_of_a_carried_pulse():
    [entry] = run(CARRIED | {"paths": 2000}, audit=True).rates(for_tables=True)["studies"]
    field, centre = entry["evolution"]["fields"]["density"], entry["evolution"]["means"]["centre"]
    assert field["t"] == [0, 0.5, 1] and codes(entry) <= {"outside-theory"}
    assert np.array(field["mean"]) == pytest.approx(mean_density(field["x"], np.array(field["t"])[:, None]), abs=0.02)
    assert centre["variance_low"][-1] < 0.25 < centre["variance_high"][-1] < 0.28


def test_a_mean_field_is_that_of_the_stored_paths_for_any_batches_and_after_a_kill(monkeypatch):
    config = CARRIED | {"paths": 21, "store": {"paths": "all", "snapshots": 3}}
    densities = abs(run(config).studies[0].read("level_0/u")) ** 2
    half = 2.0860 * densities.std(axis=0, ddof=1) / np.sqrt(21)
    write_batch_file, written = runner.write_batch_file, []

    def dying(*arguments):
        write_batch_file(*arguments)
        written.append(arguments)
        if len(written) == 3:
            raise SystemExit(9)

    monkeypatch.setattr(runner, "write_batch_file", dying)
    arguments = ["run", write(config), "-o", "killed.h5", "--workers", 1, "--batch-size", 4, "--no-audit"]
    snls(*arguments, status=9)
    assert np.allclose(rates("killed.h5")[0]["evolution"]["fields"]["density"]["mean"], densities[:12].mean(axis=0))
    monkeypatch.setattr(runner, "UNMERGED_BYTES", 0)
    monkeypatch.setattr(runner.resources, "file_bytes", lambda plan: 0)
    snls(*arguments)
    for name in ("results.h5", "killed.h5"):
        field = rates(name)[0]["evolution"]["fields"]["density"]
        assert np.allclose(field["mean"], densities.mean(axis=0), rtol=0, atol=1e-13)
        assert np.allclose(np.array(field["high"]) - field["mean"], half, rtol=1e-4, atol=1e-13)


def test_the_memory_of_a_mean_field_does_not_grow_with_the_paths(monkeypatch):
    monkeypatch.setattr(local, "COLLECT_BYTES", 0)
    keys = {"N": 256, "tau": "1/16", "times": 2, "store": {"snapshots": 17}}
    config = CARRIED | {"studies": {"e": CARRIED["studies"]["e"] | keys}}
    peaks = []
    for paths in (16, 16, 160):
        tracemalloc.start()
        run(config | {"paths": paths}, force=True, batch_size=16).studies[0].read("field_moments")
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] - peaks[1] < 0.1 * 144 * 17 * 256 * 8


def test_a_field_is_audited_on_a_line_and_in_a_box():
    pulse = {"boundary": "periodic", "T": 0.5, "lambda": 4}
    study = {"kind": "evolution", "N": 16, "tau": "1/4", "fields": {"density": "rho", "current": "im(conj(u)*ux)"}}
    for domain, initial, shape in (
        ([-4, 4], "exp(-x^2)", (3, 16)),
        ([[-4, 4], [-3, 3]], "exp(-x^2 - 2*y^2)", (1, 16, 16)),
    ):
        config = {"equation": pulse | {"domain": domain, "initial": initial}, "noise": {"epsilon": 0}}
        results = run(config | {"scheme": {"time": "lie"}, "studies": {"e": study}}, audit=True, force=True)
        [entry] = results.rates()["studies"]
        assert "fields.density" in entry["audit"]["fixed"]["moved"]
        assert np.shape(entry["evolution"]["fields"]["current"]["mean"]) == shape
        assert results.to_xarray()["field_moments"].sel(moment="count", field="density", field_time=0.5).min() == 1


def test_paths_are_added_until_a_mean_field_is_precise_everywhere():
    config = CARRIED | {"paths": 5000, "studies": {"e": CARRIED["studies"]["e"] | {"precision": {"Density": 0.04}}}}
    [entry] = run(config).rates(for_tables=True)["studies"]
    density = entry["evolution"]["fields"]["density"]
    assert 0.03 < np.max(np.subtract(density["high"], density["mean"])) <= 0.04


def test_paths_are_added_until_a_mean_is_precise():
    config = CARRIED | {"paths": 5000, "studies": {"e": CARRIED["studies"]["e"] | {"precision": {"centre": 0.05}}}}
    [entry] = run(config).rates(for_tables=True)["studies"]
    centre = entry["evolution"]["means"]["centre"]
    assert 0.035 < centre["high"][-1] - centre["mean"][-1] <= 0.05 and 300 < entry["paths"] < 700
    [entry] = run(config | {"paths": 40}, force=True).rates()["studies"]
    assert (
        "the mean of centre at T" in next(each for each in entry["warnings"] if each["code"] == "imprecise")["message"]
    )


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"precision": 0.1}, "Name a functional"),
        ({"precision": {"center": 0.1}}, "Did you mean 'centre'"),
        ({"fields": {"value": "u"}}, "must be real"),
        ({"kind": "convergence", "reference": {"tau": "1/8"}}, "only a study of kind evolution"),
    ],
)
def test_keys_that_do_not_fit(keys, message):
    with pytest.raises(InputError, match=message):
        snls_cli.run(CARRIED | {"studies": {"e": CARRIED["studies"]["e"] | keys}})


def test_errors_that_follow_no_power_of_a_swept_number_are_flagged():
    study = {"N": 1, "tau": "1/4", "reference": {"tau": "1/32"}, "noise": {"epsilon": "a + 1/a"}}
    config = DAMPED | {"paths": 12, "parameters": {"a": 1}, "sweep": {"parameters.a": [0.25, 1, 8]}}
    assert all(
        "not-a-power-law" in codes(entry) for entry in run(config | {"studies": {"s": study}}).rates()["studies"]
    )
