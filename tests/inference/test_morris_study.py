"""The packaged example of Morris, White and Crowther (2019), beside its authors' results."""

import numpy as np
import pytest
from reference import table

import simkm

THEIR_REPLICATES = 1600
# The reference is rounded to three decimals.
ROUNDING = 5e-4


@pytest.fixture(scope="module")
def result():
    return simkm.run("morris_2019", replicates=3200, jobs=1).sel(parameter="treated").squeeze()


def test_every_model_is_scored_against_the_generating_log_hazard_ratio(result):
    np.testing.assert_array_equal(result["estimate_truth"], np.full((2, 3), -0.5))


@pytest.mark.parametrize(
    "row",
    table("morris_2019").to_dict("records"),
    ids=lambda row: f"{row['method']}-{row['shape']}",
)
def test_each_figure_agrees_within_the_monte_carlo_error_of_both_sides(result, row):
    ours = result.sel(estimator=row["method"], lifetime_shape=row["shape"])
    names = {"bias": "estimate_bias", "coverage": "estimate_coverage"}
    # Their error is ours, at their number of replicates.
    both = np.sqrt(1 + ours["replicate_count"].item() / THEIR_REPLICATES)
    for figure in ("bias", "empirical_se", "model_se", "coverage"):
        name = names.get(figure, figure)
        margin = 3 * both * ours[f"{name}_mcse"].item() + ROUNDING
        assert ours[name].item() == pytest.approx(row[figure], abs=margin), figure
