"""The packaged studies that point built-in fits at a generator's columns, beside their sources."""

import numpy as np
import pytest

import simkm


def margin(mcse, ours, theirs):
    """Three errors of the difference. Their error is ours, at their number of replicates."""
    return 3 * mcse * np.sqrt(1 + ours / theirs)


def test_lrstats_trial_stops_as_often_as_its_vignette_says():
    result = simkm.run("lrstat_sequential", replicates=1500, jobs=1).sel(estimator="second_look")
    for name, published in (("stops_at_first", 0.451), ("stops_by_second", 0.797)):
        allowed = margin(result[f"{name}_mcse"].item(), 1500, 10_000)
        assert result[name].item() == pytest.approx(published, abs=allowed)


def test_lrstats_looks_fall_when_its_vignette_says():
    trials = [simkm.replicate("lrstat_sequential", i) for i in range(40)]
    for look, events, published in (("first", 252, 31.3), ("second", 315, 41.4)):
        assert {trial[f"{look}_event"].sum() for trial in trials} == {events}
        months = np.array([trial[f"{look}_month"] for trial in trials])
        allowed = margin(months.std(ddof=1) / np.sqrt(40), 40, 10_000)
        assert months.mean() == pytest.approx(published, abs=allowed + 0.05)


def test_bonnevilles_cause_specific_models_do_as_they_did_for_the_authors():
    result = simkm.run("bonneville_2022", replicates=1000, jobs=1).sel(parameter="x")
    published = {"first_cause": (1.0052, 0.1049, 0.951), "second_cause": (0.5013, 0.1159, 0.954)}
    for cause, figures in published.items():
        ours, names = (
            result.sel(estimator=cause),
            ("estimate_mean", "empirical_se", "estimate_coverage"),
        )
        for name, figure in zip(names, figures, strict=True):
            allowed = margin(ours[f"{name}_mcse"].item(), 1000, 2800)
            assert ours[name].item() == pytest.approx(figure, abs=allowed), (cause, name)
