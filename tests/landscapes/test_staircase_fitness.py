import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import genealogy as gn
from genealogy.landscapes.epoch import Held
from genealogy.landscapes.genotypes import pack


def plain_fitness(text, staircase):
    """The definition, pattern by pattern. Where several match, the furthest counts."""
    size, fitness = staircase.block_length, 1
    blocks, a = [text[i : i + size] for i in range(0, len(text), size)], "1" * size
    b = ["1" * (size - width) + "0" * width for width in staircase.widths]
    for n in range(2, staircase.blocks + 2):
        if blocks[: n - 2] != b[: n - 2]:
            break
        if blocks[n - 2] == a:
            fitness = n
        elif n <= staircase.blocks and b[n - 2] not in (a, blocks[n - 2]) and blocks[n - 1] == a:
            fitness = n - staircase.heights[n - 2]
    return fitness


@pytest.mark.parametrize(
    "staircase",
    [
        gn.Staircase(3, 3, 2, 1.0),
        gn.Staircase(3, 3, 3, 2.0),
        gn.Staircase(4, 2, 0),
        gn.Staircase(1, 4, 2),
        gn.Staircase(4, 3, (2, 0, 3), (0.5, 9.0, 2.5)),
        gn.Staircase(4, 2, [0, 2, 0, 0], 0.25),
    ],
)
def test_every_genotype_has_the_fitness_of_the_definition(staircase):
    texts = ["".join(bits) for bits in itertools.product("01", repeat=staircase.length)]
    assert staircase.fitness(texts).tolist() == [plain_fitness(t, staircase) for t in texts]


@given(st.sampled_from([12, 37, 64]), st.integers(1, 11), st.booleans(), st.data())
def test_blocks_that_straddle_words_are_read_whole(size, epoch, open_ditch, data):
    staircase = gn.Staircase(10, size, 3, 0.5)
    pattern = np.r_[staircase.pattern(epoch), np.full(size, open_ditch)]
    bits = np.r_[pattern, np.zeros(staircase.length)][: staircase.length].astype(int)
    bits[
        data.draw(
            st.lists(
                st.integers(max(len(pattern) - 2 * size, 0), len(pattern) - 1), max_size=2
            ).map(lambda sites: np.minimum(np.array(sites, int), len(bits) - 1))
        )
    ] ^= 1
    assert staircase.fitness(bits) == plain_fitness("".join(map(str, bits)), staircase)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((3, 4, 1, 1.0), "width=1 leaves no ditch"),
        ((3, 4, 5, 1.0), "width=5 does not fit"),
        ((3, 4, 2, 2.5), "epoch 2 the negative fitness"),
        ((3, 4, 2, (1, 3.5)), "epoch 3 the negative fitness"),
        ((4, 4, (2, 2), 1.0), "has 2 entries"),
    ],
)
def test_an_impossible_staircase_is_refused(arguments, message):
    with pytest.raises(ValueError, match=message):
        gn.Staircase(*arguments)


def test_a_held_epoch_starts_on_its_step_and_never_leaves_it():
    staircase = gn.Staircase(4, 2, 2, 1.0)
    model = gn.Model(Held(staircase, 3), population_size=200, mutation_rate=0.02)
    forest = gn.simulate(model, generations=300, seed=1)
    real = staircase.fitness_of(pack(forest.genotypes))[forest.genotype]
    assert set(real[:200]) == {3}
    assert real.max() > 3 == real[forest.parent[200:]].max()
