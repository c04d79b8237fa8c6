import math

import numpy as np
import pytest

from beamhop.schedule.rates.colouring.multigraph import colour_edges


def colours_used(one, other, counts):
    """Their number, once each is seen to be a matching and each edge to have its count."""
    coloured, total = np.zeros_like(counts), 0
    for edges, repeats in colour_edges(one, other, counts):
        assert len({*one[edges], *other[edges]}) == 2 * len(edges)
        coloured[edges] += repeats
        total += repeats
    assert coloured.tolist() == counts.tolist()
    return total


@pytest.mark.parametrize("seed", range(40))
def test_a_multigraph_takes_at_most_three_colours_for_two_of_its_degree(seed):
    random = np.random.default_rng(seed)
    size = random.integers(2, 9)
    one, other = np.array([random.choice(size, 2, replace=False) for _ in range(seed + 1)]).T
    counts = random.integers(1, random.choice([2, 4, 1000]), len(one))
    degree = max(counts[(one == vertex) | (other == vertex)].sum() for vertex in range(size))
    assert colours_used(one, other, counts) <= 3 * math.ceil(degree / 2)


@pytest.mark.parametrize("count", [1, 7, 10**9])
def test_every_edge_of_a_triangle_has_its_own_colour(count):
    assert colours_used(np.arange(3), np.array([1, 2, 0]), np.full(3, count)) == 3 * count
