"""Which compiled inner loop evolves a life cycle.

Each is a module with the same six names:

- `evolve`, the kernel;
- `Buffer`, the columns of a forest that it writes;
- `workspace(model, capacity)`, which makes its scratch space;
- `longest_step(largest, constant=)`, the most rows that may lie between a parent and its child;
- `MAX_SIZE`, the largest population for which that distance fits in 32 bits;
- `BYTES_EACH`, the working memory for each individual, genotypes aside.
"""

from typing import Any

from genealogy.engine.individuals import general, moran, wright_fisher
from genealogy.genetics.life_cycle import LifeCycle


def kernel_for(life_cycle: LifeCycle) -> Any:
    """The paper's life cycle and Moran's have tuned kernels, and one serves all others."""
    if life_cycle.overlapping:
        return moran
    return wright_fisher if life_cycle.standard else general
