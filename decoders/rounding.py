"""Rounding whole arrays, with the results that single values get."""

import numpy as np
from numpy.typing import NDArray


def rounded(values: NDArray[np.float64], decimals: int) -> NDArray[np.float64]:
    """Round as `round` does. Scaling can carry a value across a half, so those near one are left to it."""
    scaled = values * 10**decimals
    whole = np.rint(scaled)
    result: NDArray[np.float64] = whole / 10**decimals
    near_half = np.flatnonzero(0.5 - np.abs(scaled - whole) <= np.abs(scaled) * 1e-15)
    result[near_half] = [round(value, decimals) for value in values[near_half].tolist()]
    return result
