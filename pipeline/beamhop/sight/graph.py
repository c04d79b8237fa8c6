"""Which sites see which."""

from dataclasses import dataclass

from beamhop.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class SightGraph:
    """The pairs of points within `range_m` (in 3D) that see each other, as CSR arrays.

    The graph is symmetric. Each row lists its neighbours nearest first, then by index.
    """

    xyz: Floats
    """(n, 3) the points."""
    range_m: float
    indptr: Ints
    """(n + 1,) int64: point i sees `neighbours[indptr[i]:indptr[i + 1]]`."""
    neighbours: Ints
    """int32."""

    def __len__(self) -> int:
        return len(self.xyz)

    def seen_from(self, point: int) -> Ints:
        """The neighbours of `point`, nearest first."""
        return self.neighbours[self.indptr[point] : self.indptr[point + 1]]
