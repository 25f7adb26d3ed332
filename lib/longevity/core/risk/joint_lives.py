"""A sum over couples on many paths at once: Σ weight × X[first person] × Y[second person].

The weights form a matrix W, so the sum is Σ X × (W @ Y). Spouses are of similar ages, which makes W a band. Where the
band is well filled it is cut into dense tiles, since a dense product is several times quicker for each entry. Where
spouses' ages are assumed, W is usually a single diagonal, and the sum needs no matrix at all.
"""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

Tile = tuple[slice, np.ndarray | csr_array]  # some second persons, and the part of W that they meet, or its diagonal

TILE = 12  # first persons of one life
CROWDED = 4  # couples for each first person, from which tiles pay
FILLED = 0.08  # the share of the tiles' entries that must be in use


@dataclass(frozen=True, eq=False)
class JointLifeSum:
    """A weighted sum over couples, arranged so that it is quick to work out on many paths.

        Σ over couples of weight × X[first person] × Y[second person]

    `PathValuer` uses it for spouses' pensions, where X and Y are chances of surviving or of dying.
    """

    first: np.ndarray | slice  # the persons who come first in some couple, life by life
    tiles: list[Tile]  # down the rows of W

    @classmethod
    def of(cls, weights: np.ndarray, pairs: np.ndarray, lives: int) -> "JointLifeSum | None":
        """Arranges the sum for these `weights`, as (couple,), or returns None if they are all nil.

        `pairs` is (2, couple), the numbers of each couple's two persons. `lives` is the number of mortality bases, and
        a person's basis is `person % lives`.
        """
        if not (kept := weights != 0).any():
            return None
        weights, (firsts, seconds) = weights[kept], pairs[:, kept]
        first = np.flatnonzero(np.bincount(firsts))
        first = first[np.argsort(first % lives, kind="stable")]
        place = np.empty(first.max() + 1, int)
        place[first] = np.arange(len(first))
        matrix = csr_array((weights, (place[firsts], seconds)))
        if matrix.nnz == len(first) and isinstance(partners := _as_slice(matrix.indices), slice):
            return cls(_as_slice(first), [(partners, matrix.data)])
        if matrix.nnz >= CROWDED * len(first):
            tiles = _tiles(matrix, first % lives)
            if matrix.nnz >= FILLED * sum(tile.size for _, tile in tiles):
                return cls(_as_slice(first), tiles)
        return cls(_as_slice(first), [(slice(matrix.shape[1]), matrix)])

    @property
    def entries(self) -> int:
        """The number of weights that are stored, which measures the work for each path."""
        return sum(tile.size for _, tile in self.tiles)

    def __call__(self, firsts: np.ndarray, seconds: np.ndarray) -> np.ndarray:
        """The sum on each path, as (path,), from X and Y, each as (person, path)."""
        columns, weights = self.tiles[0]
        if weights.ndim == 1:
            return np.einsum("i,ip,ip->p", weights, firsts[self.first], seconds[columns])
        products = [tile @ seconds[columns] for columns, tile in self.tiles]
        product = products[0] if len(products) == 1 else np.concatenate(products)
        return np.einsum("ip,ip->p", firsts[self.first], product)


def _as_slice(persons: np.ndarray) -> np.ndarray | slice:
    """The same persons as a slice, if they are evenly spaced, since a slice picks out rows without copying them."""
    steps = np.diff(persons)
    if len(steps) and steps[0] > 0 and (steps == steps[0]).all():
        return slice(persons[0], persons[-1] + 1, steps[0])
    return persons


def _tiles(matrix: csr_array, life: np.ndarray) -> list[Tile]:
    """Each tile's columns are evenly spaced, so that it can skip the persons of the other sex with no copying."""
    dense, tiles = matrix.toarray(), []
    for of_one_life in np.split(np.arange(len(life)), np.flatnonzero(np.diff(life)) + 1):
        for rows in np.array_split(of_one_life, -(-len(of_one_life) // TILE)):
            used = matrix.indices[matrix.indptr[rows[0]] : matrix.indptr[rows[-1] + 1]]
            columns = slice(used.min(), used.max() + 1, max(np.gcd.reduce(used - used.min()), 1))
            tiles.append((columns, dense[rows, columns]))
    return tiles
