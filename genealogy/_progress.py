"""Progress bars: on stderr, on a terminal only, and only once the work proves long."""

from typing import Any

from tqdm import tqdm


def progress_bar(total: float | None, unit: str, *, show: bool = True) -> Any:
    """A context manager whose `update(n)` counts finished work."""
    disable = None if show else True  # None leaves it to whether stderr is a terminal
    scale = total is None or total >= 1e4
    return tqdm(
        total=total, unit=f" {unit}", unit_scale=scale, delay=1, leave=False, disable=disable
    )
