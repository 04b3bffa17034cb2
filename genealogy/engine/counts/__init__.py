"""The engine that evolves counts of genotypes, and draws individuals afterwards.

- Forward in time, `generations` runs any life cycle. `classes` and `hypercube` are quicker for
  Hamming classes, and for recombination among few loci. `simulators` chooses among them.
- A `run` keeps a `history` from which any span can be replayed, and turned into `flows` from the
  parents' genotypes to the children's.
- `sibships` says who in those flows is whose parent. `ancestry` follows that backward, and `bushes`
  forward. `parts` and `whole` collect the individuals that a user asks for.
- `families`, `coalescence` and `origins` draw lineages as numbers only, for statistics.
"""
