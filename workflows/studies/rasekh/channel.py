"""How strongly one link's transmitter reaches another's receiver (Rasekh et al., section II)."""

import numpy as np

from beamhop.arrays import Floats, Ints
from beamhop.radio.antenna import ARRAY_ELEMENTS, array_gain
from beamhop.radio.reflection import concrete_permittivity, reflectance

STREET_M = 25.0
_CONCRETE = concrete_permittivity(60.0)


def free_space(positions: Floats, links: Ints) -> Floats:
    """(links, links) The power gain from the row's transmitter to the column's receiver."""
    offset = positions[links[:, 1]][None] - positions[links[:, 0]][:, None]
    return _ray(positions, links, offset, -offset) ** 2


def street_canyon(
    positions: Floats, links: Ints, centres: Floats, random: np.random.Generator
) -> Floats:
    """The same along streets: the direct ray and a bounce from each wall and from the ground.

    `centres`, (nodes, 2), is the middle of each node's crossing. Nodes that share no street do not
    hear each other. Each ray between two nodes has a random phase.
    """
    senders, receivers = links.T
    start, end = positions[senders][:, None], positions[receivers][None]
    phases = np.exp(2j * np.pi * random.random((4, len(positions), len(positions))))
    phases = phases[:, senders][:, :, receivers]
    gain = np.zeros((len(links), len(links)))
    for across in (0, 1):
        middle = centres[senders, across][:, None]
        field = phases[0] * _ray(positions, links, end - start, start - end)
        mirrors = ((across, middle - STREET_M / 2), (across, middle + STREET_M / 2), (2, 0.0))
        for phase, (axis, plane) in zip(phases[1:], mirrors, strict=True):
            leaving = end - start
            leaving[..., axis] = 2 * plane - end[..., axis] - start[..., axis]
            arriving = -leaving
            arriving[..., axis] *= -1
            grazing = np.abs(leaving[..., axis]) / np.linalg.norm(leaving, axis=-1)
            loss = np.sqrt(reflectance(grazing, _CONCRETE, axis == 2))
            field += phase * loss * _ray(positions, links, leaving, arriving)
        gain += np.abs(field) ** 2 * (middle == centres[receivers, across])
    return gain


def _ray(positions: Floats, links: Ints, leaving: Floats, arriving: Floats) -> Floats:
    """A ray's amplitude, from its unfolded course as each end sees it. 0 from a node to itself."""
    aim = positions[links[:, 1]] - positions[links[:, 0]]
    length = np.linalg.norm(leaving, axis=-1)
    gains = _array_gain(aim[:, None], leaving) * _array_gain(-aim[None], arriving)
    return np.divide(np.sqrt(gains), length, out=np.zeros_like(length), where=length > 0)


def _array_gain(aim: Floats, ray: Floats) -> Floats:
    """Of a level row of elements half a wave apart that faces `aim`, relative to its peak."""
    angle = np.arctan2(ray[..., 1], ray[..., 0]) - np.arctan2(aim[..., 1], aim[..., 0])
    return array_gain(np.cos(angle), np.sin(angle), ARRAY_ELEMENTS**-2.0)
