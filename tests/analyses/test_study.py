import runpy
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

study = SimpleNamespace(**runpy.run_path(str(Path(__file__).parents[2] / "analyses" / "study.py")))


def test_a_saved_point_is_not_measured_again(tmp_path):
    measured = []

    def measure(x):
        measured.append(x)
        return pd.DataFrame({"square": [x * x]})

    squares = [study.Study(tmp_path, small=True).saved(measure, x).square[0] for x in (2, 3, 2)]
    assert (squares, measured) == ([4, 9, 4], [2, 3])


def test_a_fits_error_is_the_spread_of_its_slope():
    x, error, rng = np.arange(5.0), np.linspace(0.1, 0.5, 5), np.random.default_rng(1)
    slopes = np.polyfit(x, rng.normal(2 * x, error, (20_000, 5)).T, 1)[0]
    ((slope, slope_error),) = study.fit(2 * x + 1, error, x)
    assert slope == pytest.approx(2)
    assert slope_error == pytest.approx(slopes.std(), rel=4 / np.sqrt(40_000))


def test_a_claim_is_refuted_only_two_errors_outside_the_papers_range(tmp_path):
    trial = study.Study(tmp_path, small=True)
    for ours in [(1.5, 9), (2.1, 0.1), (2.3, 0.1), (0.7, 0.1), (np.nan, np.nan)]:
        trial.claim("x", "1 to 2", (1, 2), ours)
    assert [row["Agree"] for row in trial.claims] == ["yes", "not excluded", *["**no**"] * 3]
    assert trial.claims[1]["Ours"] == "2.10 ± 0.10"
