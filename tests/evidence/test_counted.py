"""The statistics that are read from a run of counts."""

import numpy as np
import pytest

import genealogy as gn
from genealogy.engine.choosing import start_run
from genealogy.evidence.case import Case
from genealogy.evidence.counted import CountedSample
from genealogy.evidence.plan import Plan

HORIZON = 20


def statistics(model, *, until_peak_loss):
    edges = np.array([300, 900])
    plan = Plan(
        runs=1, edges=edges, horizon=HORIZON, until_peak_loss=until_peak_loss, sample_size=2000
    )
    run = start_run(model, "counts", generations=plan.generations - 1, seed=1)
    sample = CountedSample(Case(model), plan, run)
    return {
        "births": sample.births(),
        "flows": sample.flows(),
        "seeds": sample.seed_distances(5),
        "bushes": sample.bush_histograms(HORIZON),
        "offspring": sample.valley_offspring(5),
        "ancestors": sample.valley_ancestors(HORIZON),
        "pairs": sample.pair_coalescences(HORIZON, 3 * HORIZON, memory=2),
    }


@pytest.mark.parametrize("rate", [1e-6, 2e-3], ids=["often monomorphic", "polymorphic"])
def test_leaving_out_the_flows_of_the_burn_in_changes_no_statistic(rate):
    """All of them are drawn where a loss of the peak would end the run. This peak is never lost."""
    model = gn.Model(gn.Barrier(8, 3, 1.1), population_size=20_000, mutation_rate=rate)
    whole = statistics(model, until_peak_loss=True)
    assert whole["births"] == 600 * 20_000
    assert whole["ancestors"][0, 1:].sum() > 0
    np.testing.assert_equal(statistics(model, until_peak_loss=False), whole)
