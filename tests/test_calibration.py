"""A quick calibration, and proof that it can fail."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest

from validation.calibration.__main__ import LEVEL, PAGE, with_row
from validation.calibration.cases import CASES, CONTROL
from validation.calibration.simulation import p_value, quantiles


@pytest.mark.slow
@pytest.mark.parametrize("name", [CONTROL, "Kendall, one table", "footrule, one table"])
def test_only_the_biased_sampler_fails(name):
    assert (p_value(quantiles(CASES[name], 200))[0] < LEVEL) == (name == CONTROL)


def test_an_executor_changes_nothing():
    case = CASES["Kendall, one table"]
    with ThreadPoolExecutor(1) as executor:
        pd.testing.assert_frame_equal(quantiles(case, 3, executor), quantiles(case, 3))


@pytest.mark.parametrize(("a", "b"), [(1, 1), (2, 2), (0.5, 0.5), (1.5, 1)])
def test_places_that_are_wide_narrow_or_shifted_are_seen(a, b):
    rng = np.random.default_rng(0)
    p, worst = p_value(pd.DataFrame({"even": rng.random(300), "x": rng.beta(a, b, 300)}))
    assert (p < LEVEL and worst.startswith("x")) == ((a, b) != (1, 1))


def test_a_new_row_replaces_only_its_own():
    page, row = PAGE.read_text("utf-8"), "| ISR | new |"
    changed = set(with_row(page, row).splitlines()) ^ set(page.splitlines())
    assert row in changed
    assert [line.split("|")[1] for line in changed] == [" ISR "] * 2
