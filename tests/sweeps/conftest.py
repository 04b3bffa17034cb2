import pytest

from genealogy.theory.expected import prediction


@pytest.fixture(autouse=True, scope="module")
def _each_prediction_once():
    """The same few barriers are swept again and again, and their equations outlast their runs."""
    solve, solved = prediction._spine_time, {}

    def once(model, barrier, classes, usual):
        key = barrier, model.mutation_rate, model.reproduction, usual
        if key not in solved:
            solved[key] = solve(model, barrier, classes, usual)
        return solved[key]

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(prediction, "_spine_time", once)
        yield
