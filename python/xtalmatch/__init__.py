"""Match two crystal structures atom to atom: phase transformations, interfaces and distances."""

import os as _os
import sys as _sys

from . import _native
from ._errors import DeviceError, InputError, NotFoundError, OptionsError, XtalmatchError
from ._fields import CrystalInfo
from ._jobs import barriers, distance, distance_matrix, info, interface, load, read, transform
from ._library import Library
from ._paths import Barriers
from ._record import Record
from ._results import Distances, Interface, Match, Mechanism, Transformation

# Mesa's device-selection layer looks for a desktop, and prints errors where there is none.
if _sys.platform == "linux" and "XDG_RUNTIME_DIR" not in _os.environ:
    _os.environ.setdefault("NODEVICE_SELECT", "1")

__version__ = _native.VERSION
__all__ = [
    "Barriers",
    "CrystalInfo",
    "DeviceError",
    "Distances",
    "InputError",
    "Interface",
    "Library",
    "Match",
    "Mechanism",
    "NotFoundError",
    "OptionsError",
    "Record",
    "Transformation",
    "XtalmatchError",
    "barriers",
    "distance",
    "distance_matrix",
    "info",
    "interface",
    "load",
    "read",
    "transform",
]
