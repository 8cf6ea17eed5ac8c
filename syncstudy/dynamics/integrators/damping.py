"""The exact effect of damping over one step, for the methods whose step is fixed.

With inertia, the momentum p = m θ̇ obeys dp = (F − p/m) dt + √(2D) dW, and θ + p gains the whole of
F dt + √(2D) dW. What is left in p at the end of a step of size h depends only on z = h/m.
"""

import numpy as np
from scipy.special import hyp1f1

#: z is capped so that it stays finite for any m. The momentum has long decayed by then.
_LARGEST_Z = 1e12


def damping_ratio(h: float, inertias: np.ndarray) -> np.ndarray:
    """z, for each node."""
    with np.errstate(divide="ignore", over="ignore"):
        return np.asarray(np.minimum(h / inertias, _LARGEST_Z))


def moment(k: int, z: np.ndarray) -> np.ndarray:
    """∫ exp(−z(1 − s)) sᵏ ds over [0, 1]: what is left in p of a force sᵏ."""
    distinct, places = np.unique(z, return_inverse=True)  # the function is slow
    return np.asarray(hyp1f1(1, k + 2, -distinct)[places] / (k + 1))


def exchange_share(z: np.ndarray) -> np.ndarray:
    """The deviation of the noise that moves between p and θ, over that of the noise's sum.

    Early noise goes into θ more than late noise does. What that moves is independent of the sum,
    and has the variance of exp(−z(1 − s)) over the step.
    """
    return np.asarray(np.sqrt((moment(0, 2 * z) - moment(0, z) ** 2).clip(0)))
