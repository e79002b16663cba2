"""Initial data given as an array."""

import hashlib

import numpy as np

from nlsw.errors import InputError
from nlsw.solver.grid import Array, Grid


class Samples:
    """Values on some uniform grid of the domain, standing for their interpolant."""

    def __init__(self, values: Array, text: str = "an array") -> None:
        if values.dtype.kind not in "iufc" or values.size == 0:
            raise InputError(f"{text} holds no numbers; give real or complex values")
        self.values = np.array(values, dtype=complex, order="C")
        self.text = text
        if not np.isfinite(self.values).all():
            index = np.argwhere(~np.isfinite(self.values))[0].tolist()
            raise InputError(f"{text} is not finite at index {index}; correct that value")
        content = hashlib.sha256(self.values.data).hexdigest()
        self.digest = f"{self.values.shape}:{content}"

    def on(self, grid: Grid) -> Array:
        """The interpolant at the grid's points, just as a formula would be sampled."""
        values = self.values
        for axis, points in enumerate(grid.shape):
            if values.shape[axis] != points:
                resample = _resample_odd if grid.sine else _resample
                values = np.moveaxis(resample(np.moveaxis(values, axis, 0), points), 0, axis)
        return values


def _resample(values: Array, points: int) -> Array:
    count = len(values)
    coefficients = np.fft.fft(values, axis=0, norm="forward")
    folded = np.zeros((points, *values.shape[1:]), complex)
    if count % 2 == 0:
        # Share the Nyquist mode between both signs, so that real data stay real.
        coefficients[count // 2] /= 2
        folded[count // 2 % points] += coefficients[count // 2]
    np.add.at(folded, np.r_[: (count + 1) // 2, -(count // 2) : 0] % points, coefficients)
    return np.fft.ifft(folded, axis=0, norm="forward")


def _resample_odd(values: Array, points: int) -> Array:
    extended = np.concatenate([values, np.zeros_like(values[:1]), -values[:0:-1]])
    return _resample(extended, 2 * points)[:points]
