"""Array types. Signals have shape (n_samples,) or (n_samples, n_leads)."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.floating[Any]]
Ints: TypeAlias = NDArray[np.integer[Any]]
Flags: TypeAlias = NDArray[np.bool_]
Phasors: TypeAlias = NDArray[np.complexfloating[Any, Any]]
