"""Wright-Fisher reproduction: a whole generation is born at once and replaces the last.

The children of a generation are independent and their order means nothing, so they may be drawn
in any grouping that has the same joint law. One binomial draws how many are mutants, and each of
those picks its parent by fitness. The rest, the clones, are shared among the groups of equal
fitness by a multinomial and pick parents uniformly within their group, which is a loop without
branches. Clones stay in their parents' group and mutants join the one of their new fitness, so
the next generation is again grouped, without sorting.
"""

from typing import Any

import numpy as np
from numpy import uint64

from genealogy._arrays import Array, FloatArray, IntArray
from genealogy._jit import inline, kernel
from genealogy.engine.binomial import binomial
from genealogy.engine.groups import find_groups, group_of, lay_out, pick_parent, regroup, weigh
from genealogy.engine.mutation import make_room, mutate, note_finder, trace_bush
from genealogy.engine.random import BLOCK, fill_below, skip, uniform
from genealogy.engine.recording import record_mutations
from genealogy.engine.state import Clock, Laws, Pool, Population, Stop, Tape, Workspace
from genealogy.landscapes import classify
from genealogy.landscapes.kinds import PORTAL


def longest_step(sizes: IntArray, living: int, *, constant: bool) -> int:
    """How many rows may lie between a parent and its child."""
    return 2 * max(int(sizes.max()), living) - 1


@kernel
def evolve(
    rules: Any,
    laws: Laws,
    pool: Pool,
    population: Population,
    work: Workspace,
    tape: Tape,
    clock: Clock,
    sizes: IntArray,
    best: FloatArray,
) -> int:
    """Run a generation of each size, note its best fitness, and return why it stopped."""
    parents, children = population.entry, population.next_entry
    groups = find_groups(laws, pool, parents[: clock.living], work)
    reason, done = Stop.DONE, 0
    while reason == Stop.DONE and done < len(sizes):
        size, total = sizes[done], weigh(work.groups, groups)
        counter, mutants = binomial(clock.counter, size, laws.mutant_chance)
        if not make_room(clock, pool, parents, mutants):
            reason = Stop.POOL_FULL
            break
        counter = _select_clones(counter, work.groups, groups, size - mutants)
        counter = _select_mutants(counter, work, groups, total, mutants)
        counter, sites = _mutate_all(counter, laws, pool, parents, work, clock.pooled, mutants)
        if sites < 0:
            reason = Stop.SITES_FULL
        elif laws.recording and clock.taped_mutations + sites > len(tape.mutation_row):
            reason = Stop.TAPE_FULL
        elif not _classify_all(rules, pool, clock.pooled, mutants):
            reason, clock.pending = Stop.NEW_GENOTYPE, mutants
        if reason != Stop.DONE:
            break

        groups, roles = _group_mutants(laws, pool, work, groups, clock.pooled, mutants)
        lay_out(work.groups, groups)
        for group in range(groups):
            counter = _copy(counter, laws, work, work.groups[group], parents, children, tape, clock)
        _place_mutants(work, children, clock.pooled, mutants)
        if laws.recording:
            _record_mutants(pool, work, tape, clock, mutants)
        clock.generation += 1
        if laws.tracing:
            for mutant in range(mutants):
                source = parents[work.mutants[mutant].parent]
                trace_bush(laws, pool, source, uint64(clock.pooled + mutant), clock.generation)
        if roles & PORTAL and clock.finder < 0:
            _find_finder(laws, pool, work, clock)
            reason = Stop.AT_PORTAL if laws.stop_at_portal else reason

        groups, best[done] = regroup(work, groups)
        if best[done] == 0.0 and reason == Stop.DONE:
            reason = Stop.EXTINCT
        clock.counter, clock.living = counter, size
        clock.births += size
        clock.taped_rows += size if laws.recording else 0
        clock.pooled += mutants
        parents, children, done = children, parents, done + 1
    if done % 2:
        for place in range(clock.living):
            population.entry[place] = population.next_entry[place]
    return reason.value


@inline
def _select_clones(counter: uint64, table: Array, groups: int, clones: int) -> uint64:
    for index in range(groups - 1, -1, -1):
        group = table[index]
        weight, drawn = group.fitness * group.members, 0
        if weight > 0.0:
            counter, drawn = binomial(counter, clones, weight / (group.weight_before + weight))
        group.clones, group.mutants = drawn, 0
        clones -= drawn
    return counter


@inline
def _select_mutants(
    counter: uint64, work: Workspace, groups: int, total: float, mutants: int
) -> uint64:
    for mutant in range(mutants):
        counter, chance = uniform(counter)
        work.mutants[mutant].parent = pick_parent(work.groups, groups, chance * total)
    return counter


@inline
def _mutate_all(
    counter: uint64,
    laws: Laws,
    pool: Pool,
    parents: Array,
    work: Workspace,
    pooled: int,
    mutants: int,
) -> tuple[uint64, int]:
    """Returns the number of flipped sites, or -1 if there is no room to list them."""
    used = 0
    for index in range(mutants):
        if used + laws.length > len(work.sites):
            return counter, -1
        mutant = work.mutants[index]
        source = parents[mutant.parent]
        counter, flips = mutate(counter, laws, pool.words, source, pooled + index, work.sites, used)
        mutant.first_site, mutant.flips = used, flips
        used += flips
    return counter, used


@inline
def _classify_all(rules: Any, pool: Pool, pooled: int, mutants: int) -> bool:
    """Returns whether the landscape knew every mutant."""
    signs = 0
    for mutant in range(mutants):
        entry: Any = uint64(pooled + mutant)
        kind = classify(rules, pool.words, entry)
        pool.kind[entry] = kind
        signs |= kind
    return signs >= 0


@inline
def _group_mutants(
    laws: Laws, pool: Pool, work: Workspace, groups: int, pooled: int, mutants: int
) -> tuple[int, int]:
    """Returns the number of groups, new ones included, and all roles that the mutants have."""
    roles = 0
    for mutant in range(mutants):
        kind = np.uint32(pool.kind[uint64(pooled + mutant)])
        group, groups = group_of(laws, work, groups, kind)
        work.mutants[mutant].group = group
        work.groups[group].mutants += 1
        roles |= laws.role[kind]
    return groups, roles


@inline
def _copy(
    counter: uint64,
    laws: Laws,
    work: Workspace,
    group: Any,
    parents: Array,
    children: Array,
    tape: Tape,
    clock: Clock,
) -> uint64:
    """Give a group's clones their parents."""
    start, members, clones = np.int64(group.start), np.int64(group.members), np.int64(group.clones)
    first = np.int64(group.next_place) - clones
    if group.level == 0:  # all have the reference genotype, whoever their parents are
        for clone in range(clones):
            children[uint64(first + clone)] = 0
        if not laws.recording:
            return skip(counter, clones)
    for offset in range(0, clones, BLOCK):
        count, place = min(BLOCK, clones - offset), first + offset
        counter = fill_below(counter, members, count, work.pairs)
        if laws.recording:
            row, to_start = clock.taped_rows + place, clock.living - start + place
            for clone in range(count):
                tape.step[uint64(row + clone)] = to_start + clone - work.draws[clone]
        if group.level != 0:
            for clone in range(count):
                children[uint64(place + clone)] = parents[uint64(start + work.draws[clone])]
    return counter


@inline
def _place_mutants(work: Workspace, children: Array, pooled: int, mutants: int) -> None:
    for index in range(mutants):
        mutant = work.mutants[index]
        group = work.groups[mutant.group]
        place, rank = group.next_place, group.next_rank
        mutant.place, work.mutants[rank].ranked = place, index
        children[place] = pooled + index
        group.next_place, group.next_rank = place + 1, rank + 1


@inline
def _record_mutants(pool: Pool, work: Workspace, tape: Tape, clock: Clock, mutants: int) -> None:
    taped, first_row, first_id = clock.taped_mutations, clock.taped_rows, clock.births
    living, pooled = clock.living, clock.pooled
    for rank in range(mutants):
        index = work.mutants[rank].ranked
        mutant, kind = work.mutants[index], pool.kind[uint64(pooled + index)]
        place, first_site, flips = mutant.place, mutant.first_site, mutant.flips
        tape.step[uint64(first_row + place)] = living - mutant.parent + place
        taped = record_mutations(tape, taped, first_id + place, kind, work.sites, first_site, flips)
    clock.taped_mutations = taped


@inline
def _find_finder(laws: Laws, pool: Pool, work: Workspace, clock: Clock) -> None:
    """Mutants were drawn independently, so the first on a portal is a random one of them."""
    mutant = 0
    while not laws.role[pool.kind[clock.pooled + mutant]] & PORTAL:
        mutant += 1
    row = clock.births + work.mutants[mutant].place
    note_finder(clock, pool, clock.pooled + mutant, row, clock.generation)
