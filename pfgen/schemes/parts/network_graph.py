"""The network scheme's random graph."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from pfgen.formats.random_streams import stream_seed

Indexes = NDArray[np.int64]


@dataclass(frozen=True, eq=False)
class Graph:
    """Which slots each slot may take its parent from: itself, and one other for each column.

    The particle in slot j of lane p is also written to row j of bank (p + shifts[j]) mod P. Slot j of lane p has as its
    neighbours rows `columns[:, j]` of bank p. So a lane reads only its own bank, and lanes never collide.
    """

    lanes: int
    columns: Indexes
    """[degree - 1, n]. Each is a permutation, and no two agree anywhere or name the slot's own row."""
    shifts: Indexes
    """[n]."""

    def neighbours(self) -> Indexes:
        """[degree, P, n]: the numbers p·n + j of each slot's neighbours, the slot itself first."""
        per_lane = len(self.shifts)
        lane = np.arange(self.lanes)[:, None]
        rows = self.columns[:, None, :]
        others = (lane - self.shifts[rows]) % self.lanes * per_lane + rows
        return np.concatenate([(lane * per_lane + np.arange(per_lane))[None], others])

    def is_connected(self) -> bool:
        """Whether every slot's particle can have descendants in every other slot."""
        # These take most of a second to import, and only this scheme needs them.
        from scipy.sparse import csr_array
        from scipy.sparse.csgraph import connected_components

        neighbours = self.neighbours()
        degree, slots = len(neighbours), neighbours[0].size
        targets = neighbours.reshape(degree, slots).T.ravel()
        edges = csr_array((np.ones(targets.size, np.int8), targets, np.arange(slots + 1) * degree))
        return connected_components(edges, connection="strong")[0] == 1


@lru_cache(maxsize=8)
def draw_graph(lanes: int, per_lane: int, degree: int, seed: int) -> Graph:
    """A connected graph, of a degree from 2 to `per_lane`."""
    # Unlike a Generator's, a RandomState's numbers are the same in every release of NumPy.
    random = np.random.RandomState(stream_seed(seed, "network graph") % 2**32)
    draw_columns = _sparse_columns if 4 * degree <= per_lane else _dense_columns
    while True:
        graph = Graph(lanes, draw_columns(random, per_lane, degree), random.randint(lanes, size=per_lane))
        if graph.is_connected():
            return graph


def _sparse_columns(random: np.random.RandomState, size: int, degree: int) -> Indexes:
    """Random permutations, in which an entry that repeats a neighbour is swapped away."""
    columns = np.empty((degree, size), np.int64)
    columns[0] = np.arange(size)
    # One cycle through all rows: a lone random permutation would almost never be connected.
    cycle = random.permutation(size)
    columns[1, cycle] = np.roll(cycle, 1)
    for count in range(2, degree):
        taken, column = columns[:count], random.permutation(size)
        for row in np.flatnonzero((taken == column).any(axis=0)):
            while column[row] in taken[:, row]:
                other = random.randint(size)
                if column[row] not in taken[:, other]:
                    column[row], column[other] = column[other], column[row]
        columns[count] = column
    return columns[1:]


def _dense_columns(random: np.random.RandomState, size: int, degree: int) -> Indexes:
    """Distinct random strides round a random ring. With so many neighbours, swaps might never clear the repeats."""
    ring = random.permutation(size)
    strides = 1 + random.permutation(size - 1)[: degree - 1]
    columns: Indexes = ring[(np.argsort(ring) + strides[:, None]) % size]
    return columns
