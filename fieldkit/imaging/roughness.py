"""What an inversion holds against a model: the squared differences between neighbouring cells."""

import numpy as np

from fieldkit.survey.types import Floats


class Roughness:
    """Roughness on a grid, and coordinates in which it is a plain sum of squares.

    Cosines are the eigenvectors of the grid's Laplacian, so the change of coordinates is two small products. The
    uniform model has no roughness and no coordinate.
    """

    def __init__(self, shape: tuple[int, int]) -> None:
        self._shape = shape
        (self._along, along), (self._down, down) = (_cosines(count) for count in shape)
        eigenvalues = along[:, None] + down
        eigenvalues[0, 0] = np.inf
        self._scale = (eigenvalues**-0.5).astype(np.float32)

    def __call__(self, model: Floats) -> float:
        return float(sum((np.diff(model.reshape(self._shape), axis=axis) ** 2).sum() for axis in (0, 1)))

    def to_model(self, coordinates: Floats) -> Floats:
        """Return the model of zero mean whose roughness is the sum of these coordinates' squares."""
        return (self._along @ (self._scale * coordinates.reshape(self._shape)) @ self._down.T).ravel()

    def from_gradient(self, gradient: Floats) -> Floats:
        """Apply the transpose of `to_model`."""
        return (self._scale * (self._along.T @ gradient.reshape(self._shape) @ self._down)).ravel()


def _cosines(count: int) -> tuple[Floats, Floats]:
    frequencies = np.pi * np.arange(count) / count
    vectors = np.cos(np.outer(np.arange(count) + 0.5, frequencies))
    return (vectors / np.linalg.norm(vectors, axis=0)).astype(np.float32), 2 - 2 * np.cos(frequencies)
