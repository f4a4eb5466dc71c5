"""Which candidates are not in the pool, as plain arrays."""

from typing import NamedTuple

import numpy as np

from .._types import Array, Indices


class Exclusion(NamedTuple):
    """A mask; or indices into a list; or, with offsets, each row's indices into a matrix."""

    indices: Indices | None
    offsets: Indices | None
    mask: Array | None
    shape: tuple[int, ...] | None  # of the mask or the matrix

    def for_column(self, values: Array) -> "Exclusion":
        """A mask of shape (n, 1), for such values that have been read as (n,)."""
        if self.mask is None or self.shape != (*values.shape, 1):
            return self
        return self._replace(mask=self.mask[:, 0], shape=values.shape)

    def covers(self, flat: Indices, shape: tuple[int, ...]) -> Array:
        """Whether these places of an array of `shape` are excluded.

        A label that all rows share is excluded only if it is so in every row.
        """
        if self.shape is not None and not fits(self.shape, shape) and not fits(shape, self.shape):
            raise wrong_shape(self.shape, shape)
        if self.mask is not None:
            mask = self.mask.all(axis=0) if self.mask.ndim > len(shape) else self.mask
            return np.asarray(mask.reshape(-1)[flat % max(1, mask.size)])
        assert self.indices is not None
        if self.offsets is None:
            return np.isin(flat, self.indices)
        rows = len(self.offsets) - 1
        n = shape[-1]
        cells = np.repeat(np.arange(rows) * n, np.diff(self.offsets)) + self.indices
        if len(shape) == 1:  # a row may list an index twice
            return np.asarray(np.bincount(np.unique(cells) % max(1, n), minlength=n)[flat] == rows)
        return np.isin(flat, cells)


def left_in(exclude: Exclusion | None, marked: Array) -> Indices:
    """The flat positions of what is marked and not excluded."""
    flat = np.flatnonzero(marked)
    return flat if exclude is None else flat[~exclude.covers(flat, marked.shape)]


def fits(own: tuple[int, ...], shape: tuple[int, ...]) -> bool:
    return own in (shape, shape[-1:])


def wrong_shape(own: tuple[int, ...], shape: tuple[int, ...]) -> ValueError:
    shared = f", or {shape[-1:]} for all rows" if len(shape) == 2 else ""
    return ValueError(
        f"exclude has shape {own}, but must have the candidates' own: {shape}{shared}"
    )
