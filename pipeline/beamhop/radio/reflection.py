"""The share of power that a smooth surface reflects. Kernels compile the same formula."""

from typing import Any

import numpy as np


def concrete_permittivity(frequency_ghz: float) -> complex:
    """Concrete's relative permittivity (ITU-R P.2040, table 3, fitted from 1 to 100 GHz)."""
    conductivity_s_per_m = 0.0462 * frequency_ghz**0.7822
    return complex(5.24, -17.98 * conductivity_s_per_m / frequency_ghz)


def reflectance(cosine: Any, permittivity: complex, in_plane: bool) -> Any:
    """Fresnel's |Γ|², where `cosine` is that of the angle from the surface's normal.

    With `in_plane` the electric field lies in the plane of incidence (TM), as a vertically
    polarised wave's does on the ground. Without, it is across it (TE), which never reflects less.

    >>> round(float(reflectance(1.0, 4 + 0j, False)), 4)
    0.1111
    """
    inside = np.sqrt(permittivity - 1 + cosine**2)
    outside = cosine * (permittivity if in_plane else 1 + 0j)
    return np.abs((outside - inside) / (outside + inside)) ** 2
