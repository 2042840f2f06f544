"""A study's `measure` says which error it reports."""

from pathlib import Path

import numpy as np
import pytest
from helpers import SMALL, TEMPORAL, codes, contents, errors, run, snls, write

from snls_cli import InputError

BOTH = SMALL | {
    "norms": ["l2", "h1"],
    "studies": {
        "plain": TEMPORAL,
        "strong": TEMPORAL | {"measure": {"norm": "H1", "time": "final", "moment": 3}},
        "weak": TEMPORAL | {"measure": {"weak": "Energy"}},
    },
}


@pytest.mark.parametrize(
    ("study", "asked", "meant"),
    [
        ("strong", {}, {"norm": "h1", "time": "final", "moment": 3}),
        ("strong", {"time": "sup", "moment": 2}, {"norm": "h1"}),
        ("strong", {"quantile": 0.5}, {"norm": "h1", "time": "final", "quantile": 0.5}),
        ("strong", {"weak": "h1"}, {"weak": "h1"}),
        ("weak", {}, {"weak": "energy"}),
        ("weak", {"norm": "h1", "against": "next"}, {"weak": "energy", "against": "next"}),
        ("weak", {"moment": 2}, {}),
        ("weak", {"exceeds": "tau"}, {"exceeds": "tau"}),
    ],
)
def test_options_override_it_and_it_fills_in_the_rest(study, asked, meant):
    results = run(BOTH)
    [own], [plain] = results.rates(study, **asked)["studies"], results.rates("plain", **meant)["studies"]
    assert own["measure"] == plain["measure"]
    assert np.array_equal(errors(own), errors(plain), equal_nan=True)


def test_one_report_holds_strong_and_weak_errors_and_says_how_to_repeat_it():
    summary = snls("run", write(BOTH), "--no-audit").stdout
    assert "strong: for the H¹ error at T, the order" in summary
    assert "weak: for the weak error of energy," in summary
    snls("report", "-o", "page.html", "--study", "strong", "--study", "weak", "--levels", "0-1")
    page = Path("page.html").read_text("utf-8")
    assert "Convergence in time (strong)" in page and "Weak convergence in time (weak)" in page
    assert "snls report repeat.h5 --study strong --study weak --levels 0,1 -o repeat.html" in page


def test_it_and_the_expected_order_may_change_without_a_new_path():
    before = contents(run(SMALL).path)
    changed = TEMPORAL | {"measure": {"time": "final"}, "expect": {"min_order": 5}}
    results = run(SMALL | {"studies": {"temporal": changed}})
    assert results.rates()["studies"][0]["measure"]["time"] == "final"
    assert contents(results.path) == before
    assert "FAIL" in snls("rates", "--check", status=1).output


def test_precision_concerns_its_order_and_waits_for_a_weak_error_to_show():
    def after(**keys):
        study = TEMPORAL | {"precision": 0.15, **keys}
        return run(SMALL | {"paths": 128, "studies": {"temporal": study}}, force=True).rates()["studies"][0]

    assert after()["paths"] == 32
    # The scheme keeps the charge, so no number of paths gives this weak error an order.
    weak = after(measure={"weak": "charge"})
    assert weak["paths"] == 128 and "imprecise" in codes(weak)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"measure": {"norm": "h1"}}, r"norms: \[l2, h1\]"),
        ({"measure": {"weak": "enrgy"}}, "energy"),
        ({"measure": {"weak": "energy", "moment": 4}}, "Keep one"),
        ({"measure": {"quantile": 90}}, "below 1"),
        ({"weak": "energy"}, "studies.NAME.measure.weak"),
    ],
)
def test_a_measure_that_cannot_be_taken_is_refused_before_the_run(keys, message):
    with pytest.raises(InputError, match=message):
        run(SMALL | {"studies": {"temporal": TEMPORAL | keys}})
    assert not Path("results.h5").exists()
