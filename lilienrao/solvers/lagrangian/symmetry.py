"""Find identical markets, and other equal lines of numbers.

Identical markets slow a search down, since it meets each plan once for every way to swap them. For
HiGHS they can be merged, which leaves a very small program.
"""

import math
from functools import lru_cache

import numpy as np

from lilienrao.base.arrays import Floats, Ints


@lru_cache(maxsize=32)
def hash_weights(length: int) -> Floats:
    """Weights under which different rows of numbers almost never have the same sum."""
    return 1 + np.sin(np.arange(1.0, length + 1) ** 1.5) * 1e4 % 1


def first_equal(*tables: Floats | Ints) -> Ints:
    """For each market, the first market that is equal to it in every table."""
    itself = np.arange(len(tables[0]))
    keys = np.zeros(len(tables[0]))
    flat = [table.reshape(len(table), -1) for table in tables]
    for rows in flat:
        keys = keys * math.pi + np.einsum("ij,j->i", rows, hash_weights(rows.shape[1]))
        if np.diff(np.sort(keys)).all():  # The hashes all differ already, so the markets do too.
            return itself
    _, firsts, group = np.unique(keys, return_index=True, return_inverse=True)
    first = firsts[group]
    truly_equal = np.all([(rows == rows[first]).all(axis=1) for rows in flat], axis=0)
    return np.where(truly_equal, first, itself)


def places_within(group: Ints | Floats, *priorities: Floats) -> Ints:
    """Each entry's rank within its group, from 0. As in ``np.lexsort``, the last key sorts first.

    Without priorities, the groups ``[7, 3, 7, 7]`` give ``[0, 0, 1, 2]``.
    """
    order = np.lexsort((*priorities, group))
    places = np.empty_like(order)
    places[order] = np.arange(len(order)) - group[order].searchsorted(group[order])
    return places
