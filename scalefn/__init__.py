"""Scale functions of spectrally negative Lévy processes: right, or with a warning."""

from ._call import AccuracyWarning
from ._compare import compare
from ._comparison import Comparison, Trial
from ._estimate import Estimate, estimate
from ._exponent import Exponent, check_exponent
from ._exponential_sum import ExponentialSum
from ._functions import Phi, W, Z
from ._invert import invert
from ._methods.bromwich import Bromwich
from ._methods.dehoog import DeHoog
from ._methods.euler import Euler
from ._methods.partial_fractions import PartialFractions
from ._methods.renewal import Renewal
from ._methods.stehfest import Stehfest
from ._methods.talbot import Talbot
from ._plugin import Facts
from ._scale_function import ScaleFunction
from ._types import Method, Options

__version__ = "0.1.0"

__all__ = [
    "AccuracyWarning",
    "Bromwich",
    "Comparison",
    "DeHoog",
    "Estimate",
    "Euler",
    "Exponent",
    "ExponentialSum",
    "Facts",
    "Method",
    "Options",
    "PartialFractions",
    "Phi",
    "Renewal",
    "ScaleFunction",
    "Stehfest",
    "Talbot",
    "Trial",
    "W",
    "Z",
    "check_exponent",
    "compare",
    "estimate",
    "invert",
]
