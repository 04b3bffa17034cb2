import itertools

import numpy as np
import pandas as pd
import pytest
from matplotlib.colors import to_rgb

import genealogy as gn
from genealogy.plots.style import VERDICT_COLORS

HEIGHTS, SIZES, BREAKS = [0, 0.05, 0.07, 0.5], [50, 250, 1000], {"late": 0.01, "early": 0.1}


@pytest.fixture
def table():
    rows = [
        (
            check,
            size,
            np.exp(height),
            "fails" if height < BREAKS[check] and size < 1000 else "holds",
        )
        for check, size, height in itertools.product(BREAKS, SIZES, HEIGHTS)
    ]
    columns = ["check", "population_size", "peak_fitness", "verdict"]
    shuffled = pd.DataFrame(rows, columns=columns).sample(frac=1, random_state=1)
    return shuffled.assign(length=10, mutation_rate=0.005)


def test_each_cell_has_its_verdicts_color_and_the_weakest_check_comes_first(table):
    early, late, first = gn.plots.assumption_map(table).axes
    assert (early.get_title("left"), late.get_title("left")) == ("early", "late")
    failing = (early.collections[0].get_array()[..., :3] == to_rgb(VERDICT_COLORS["fails"])).all(2)
    assert failing.tolist() == [[True, True, True, False]] * 2 + [[False] * 4]
    assert [x.get_text() for x in first.texts] == ["at 0.07: early"] * 2 + ["none fails"]


@pytest.mark.parametrize(("sizes", "listed"), [(10, 10), (16, 16), (60, 15)])
def test_each_size_has_a_first_failure_of_its_own_while_there_is_room(sizes, listed):
    checks = [f"a_check_with_a_long_name_{n}" for n in range(8)]
    cells = itertools.product(checks, range(1, sizes + 1))
    table = pd.DataFrame(cells, columns=["check", "population_size"])
    figure = gn.plots.assumption_map(table.assign(peak_fitness=2, verdict="fails"))
    figure.draw_without_rendering()
    boxes = [text.get_window_extent() for text in figure.axes[-1].texts]
    assert len(boxes) == len(figure.axes[0].get_yticks()) == listed
    assert not any(lower.overlaps(upper) for lower, upper in itertools.pairwise(boxes))


def test_the_threshold_passes_through_its_value_at_the_papers_size(table):
    column, row = gn.plots.assumption_map(table).axes[0].lines[-1].get_data()
    assert np.interp(np.interp(1, row, column), range(4), HEIGHTS) == pytest.approx(
        0.0603, abs=3e-4
    )


def test_gaps_one_point_and_missing_parameters_are_drawn(table):
    for part in (table[3:], table[:1], table.drop(columns="length")):
        figure = gn.plots.assumption_map(part)
        assert len(figure.axes) == part.check.nunique() + 1
    assert "error threshold" not in [x.get_text() for x in figure.legends[0].texts]


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda x: x.drop(columns="verdict"), "give rows with"),
        (lambda x: x[:0], "0 rows"),
        (lambda x: x.assign(verdict="yes"), "verdict='yes'"),
        (lambda x: x.assign(peak_fitness=np.nan), "peak_fitness=nan"),
        (lambda x: x.assign(population_size=[(10, 20)] * len(x)), r"population_size=\(10, 20\)"),
        (lambda x: pd.concat([x, x.assign(length=12)]), "several rows"),
    ],
)
def test_a_table_that_is_no_grid_of_verdicts_is_refused(table, spoil, message):
    with pytest.raises(ValueError, match=message):
        gn.plots.assumption_map(spoil(table))


def test_one_check_can_be_drawn_alone(table):
    (ax,) = gn.plots.assumption_map(table, check="late").axes
    assert ax.get_title("left") == "late"
    with pytest.raises(ValueError, match="check='none'"):
        gn.plots.assumption_map(table, check="none")
