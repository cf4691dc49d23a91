"""Names for the array types that the numerics pass around."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Complexes: TypeAlias = NDArray[np.complex128]
Record: TypeAlias = Any
"""One element of a structured array: the C struct that Python and a kernel share."""
