from . import plots as plots
from . import theory as theory
from ._version import __version__ as __version__
from .landscapes import Barrier as Barrier
from .landscapes import FitnessFunction as FitnessFunction
from .landscapes import FitnessTable as FitnessTable
from .landscapes import Staircase as Staircase
from .model import Model as Model
