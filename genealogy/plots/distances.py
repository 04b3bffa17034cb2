"""Colors for the distance to the portal: warm where nearer than the peak, cool where farther."""

from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LinearSegmentedColormap, ListedColormap, Normalize, to_rgba
from matplotlib.ticker import MaxNLocator

from genealogy._arrays import Array, FloatArray
from genealogy.plots import style

PORTAL_COLOR = "#7d0633"
_NEARER = LinearSegmentedColormap.from_list("nearer", [PORTAL_COLOR, "#dc3a1e", "#f5a623"])
_FARTHER = LinearSegmentedColormap.from_list(
    "farther", ["#7fc8bd", "#4f9fd6", "#2f5fae", "#262a6b"]
)


@dataclass(frozen=True)
class DistanceColors:
    peak: int  #: The peak's own distance from the portal.
    farthest: int

    @property
    def table(self) -> FloatArray:
        near = min(self.peak, self.farthest + 1)
        far = self.farthest + 1 - near
        cool = _FARTHER(np.arange(far) / max(far - 1, 3))
        return np.r_[_NEARER(np.linspace(0, 1, near)), cool]

    def __call__(self, distance: Array) -> FloatArray:
        """Gray stands for a distance that is not known."""
        return np.r_[self.table, [to_rgba(style.GRAY)]][distance]

    def add_key(self, ax: Axes) -> None:
        """Put a color bar beside some axes."""
        scale = ScalarMappable(Normalize(-0.5, self.farthest + 0.5), ListedColormap(self.table))
        key = ax.figure.colorbar(scale, cax=ax.inset_axes((1.02, 0.04, 0.02, 0.48)))
        key.set_label("mutations from the portal", size=9, color=style.INK)
        key.set_ticks(MaxNLocator(integer=True, min_n_ticks=1))
        key.ax.tick_params(length=0, labelsize=9, labelcolor=style.INK)
        key.ax.spines[:].set_visible(False)
