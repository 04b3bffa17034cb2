"""Call a kernel many times without Numba working out the types of its arguments each time.

Numba takes 25 microseconds for that, which is much for a short replicate, or for a generation that
meets a new genotype.
"""

from collections.abc import Callable, Hashable
from typing import Any

import numba

#: So many calls repay the cost of looking up a kernel's compiled code.
_MANY_CALLS = 100


class Caller:
    """Calls one kernel. Calls with the same `variant` must have arguments of the same types."""

    def __init__(self, kernel: Any) -> None:
        self._kernel, self._calls = kernel, 0
        self._compiled: dict[Hashable, Callable[..., int]] = {}

    def __call__(self, *arguments: Any, variant: Hashable = None) -> int:
        if variant in self._compiled:
            return self._compiled[variant](*arguments)
        result = self._kernel(*arguments)
        self._calls += 1
        if self._calls >= _MANY_CALLS and hasattr(self._kernel, "get_overload"):
            types = tuple(map(numba.typeof, arguments))
            self._compiled[variant] = self._kernel.get_overload(types)
        return result
