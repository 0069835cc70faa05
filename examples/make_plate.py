"""Write plate.csv: the Lamb wave A0 from a point on 1.8 mm of aluminium, at eight places."""

import numpy as np
from scipy.optimize import brentq
from scipy.special import hankel2

THICKNESS, E, RHO, NU = 1.8e-3, 70e9, 2700.0, 0.33
SHEAR = np.sqrt(E / (2 * RHO * (1 + NU)))
PRESSURE = SHEAR * np.sqrt((2 - 2 * NU) / (1 - 2 * NU))
x, t = np.array([40, 47, 56, 68, 81, 97, 116, 140]), 0.25e-6 * np.arange(1000)
rng = np.random.default_rng(1)


def compute_determinant(speed: float, w: float) -> float:
    """Rayleigh and Lamb's, for antisymmetric waves that are slower than shear waves."""
    p, s = np.sqrt(1 - (speed / np.array([PRESSURE, SHEAR])) ** 2)
    half = w / speed * THICKNESS / 2
    return (1 + s**2) ** 2 * np.tanh(p * half) - 4 * p * s * np.tanh(s * half)


f = np.fft.rfftfreq(4096, t[1])[1:]
k = [w / brentq(compute_determinant, 10, 0.999 * SHEAR, (w,)) for w in 2 * np.pi * f]
pulse = f**4 * np.exp(-2 * (f / 300e3) ** 2 - 2j * np.pi * f * 15e-6)
spectra = np.pad(pulse * hankel2(0, np.outer(1e-3 * x, k)), ((0, 0), (1, 0)))
u = np.fft.irfft(spectra)[:, : len(t)].T
u = u / u.std() + 0.03 * rng.normal(size=u.shape)

header = ",".join(["time (us)", *(f"{place} mm" for place in x)])
np.savetxt("plate.csv", np.c_[1e6 * t, u], "%.5g", ",", header=header, comments="")
