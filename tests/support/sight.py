"""Cities and rays that are hard for line of sight: everything sits on a coarse lattice."""

import numpy as np
import shapely

from support.cities import city_of

STEP_M = 8.0
"""Half a cell of the wall grid, so that many rays run along its lines."""


def lattice_city(seed, points, *, turn_degrees=0.0, origin=(0.0, 0.0)):
    """A city with shared walls, courtyards, spikes and raised parts, and (points, 3) positions.

    Positions often lie on walls, corners, roofs and floors, or outside the city. A ray between two
    either touches a solid exactly or misses it by far more than any tolerance.
    """
    random = np.random.default_rng(seed)
    turn = np.radians(turn_degrees)
    rotation = np.array([[np.cos(turn), np.sin(turn)], [-np.sin(turn), np.cos(turn)]])

    def place(xy):
        return (xy * STEP_M) @ rotation + origin

    shapes = [
        shapely.box(0, 0, 2, 2),
        shapely.box(0, 0, 1, 4),
        shapely.box(0, 0, 4, 4) - shapely.box(1, 1, 3, 3),
        shapely.box(0, 0, 3, 3) - shapely.box(1, 1, 3, 3),
        shapely.Polygon([(0, 0), (0, 1), (4, 2)]),
    ]
    prisms = []
    for shape in random.choice(shapes, 12):
        corner, bottom = random.integers(0, 12, 2), random.choice([0, 0, 10, 20])
        footprint = shapely.transform(shape, lambda xy, corner=corner: place(xy + corner))
        prisms.append((footprint, bottom, bottom + random.choice([5, 10, 30])))
    xy = random.integers(-2, 17, (points, 2))
    xy[points // 2 :: 4] = xy[: len(xy[points // 2 :: 4])]  # vertical rays
    return city_of(*prisms), np.column_stack([place(xy), 5.0 * random.integers(0, 9, points)])


PLACEMENTS = [
    {},
    {"origin": (585_000.1, 4_511_000.7)},
    {"origin": (585_000.1, 4_511_000.7), "turn_degrees": 29.0},
]
