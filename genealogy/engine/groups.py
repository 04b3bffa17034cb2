"""A generation as groups of equal fitness, each in consecutive places."""

from typing import Any

import numpy as np

from genealogy._arrays import Array
from genealogy._jit import inline
from genealogy.engine.state import Laws, Pool, Workspace


@inline
def group_of(laws: Laws, work: Workspace, groups: int, kind: Any) -> tuple[Any, int]:
    """The group of a kind's fitness, added if there is none, and the number of groups."""
    level = laws.level[kind]
    index = work.group_of_level[level]
    if index < groups and work.groups[index].level == level:  # or else it is left over
        return index, groups
    group = work.groups[groups]
    group.level, group.fitness = level, laws.fitness[kind]
    group.start = group.members = group.clones = group.mutants = 0
    work.group_of_level[level] = groups
    return np.uint32(groups), groups + 1


@inline
def find_groups(laws: Laws, pool: Pool, entries: Array, work: Workspace) -> int:
    """List the groups of a population that is already in their order, and count them."""
    groups = start = 0
    while start < len(entries):
        index, groups = group_of(laws, work, groups, pool.kind[entries[start]])
        group, last, stop = work.groups[index], start, len(entries)
        while stop - last > 1:
            middle = (last + stop) // 2
            if laws.level[pool.kind[entries[middle]]] == group.level:
                last = middle
            else:
                stop = middle
        group.start, group.members = start, stop - start
        start = stop
    return groups


@inline
def weigh(table: Array, groups: int) -> float:
    """Line the groups up by their summed fitness, and return the total."""
    total = 0.0
    for index in range(groups):
        table[index].weight_before = total
        total += table[index].fitness * table[index].members
    return total


@inline
def pick_parent(table: Array, groups: int, weight: float) -> int:
    """The place of the individual at some point along the summed fitness."""
    index, span = np.uint64(0), np.uint64(groups)
    while span > np.uint64(1):
        half = span >> np.uint64(1)
        index += half * np.uint64(table[index + half].weight_before <= weight)
        span -= half
    group = table[index]
    return group.start + min(int((weight - group.weight_before) / group.fitness), group.members - 1)


@inline
def lay_out(table: Array, groups: int) -> None:
    """Reserve each group's places in the next generation: its clones, then its mutants."""
    place = rank = 0
    for index in range(groups):
        group = table[index]
        group.next_place, group.next_rank = place + group.clones, rank
        place += group.clones + group.mutants
        rank += group.mutants


@inline
def regroup(work: Workspace, groups: int) -> tuple[int, float]:
    """Move on to the next generation. Returns the number of groups left, and the best fitness."""
    kept, start, best = 0, 0, 0.0
    for index in range(groups):
        old = work.groups[index]
        members = np.int64(old.clones + old.mutants)
        if members:
            new = work.groups[kept]
            new.level, new.fitness, new.start, new.members = old.level, old.fitness, start, members
            work.group_of_level[new.level] = kept
            kept, start, best = kept + 1, start + members, max(best, new.fitness)
    return kept, best
