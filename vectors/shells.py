"""The weights of the Legendre series for concentric shells, from their boundary conditions."""

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]


def scalp_weight(n: int, radii: Array, sigma: list[float]) -> float:
    """Solve for a (r / outer)^n + c (inner / r)^(n + 1) in every shell, given 1 / r^(n + 1) in the first."""
    size = 2 * len(radii)
    inner = np.r_[radii[0], radii[:-1]]

    def rows(k: int, r: float) -> Array:
        grows, decays = (r / radii[k]) ** n, (inner[k] / r) ** (n + 1)
        both = np.zeros((2, size))
        both[:, 2 * k : 2 * k + 2] = [[grows, decays], [sigma[k] * n * grows, -sigma[k] * (n + 1) * decays]]
        return both

    scalp = rows(len(radii) - 1, 1.0)
    joins = [rows(k, r) - rows(k + 1, r) for k, r in enumerate(radii[:-1])]
    system = np.vstack([np.eye(size)[1], *joins, scalp[1]])
    return float(scalp[0] @ np.linalg.solve(system, np.eye(size)[0])) / radii[0] ** (n + 1)
