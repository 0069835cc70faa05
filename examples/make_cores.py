"""Write cores.csv: a pulse through five cores of a rock, of 3,200 m/s at 500 kHz and Q = 25."""

import numpy as np

SPEED, REFERENCE, Q = 3200.0, 500e3, 25.0
lengths, t = np.array([20, 31, 45, 62, 80]), 0.08e-6 * np.arange(500)
rng = np.random.default_rng(1)

# Kjartansson's constant Q: the speed rises as a small power of the frequency.
f, power = np.fft.rfftfreq(8192, t[1])[1:], np.arctan(1 / Q) / np.pi
k = 2 * np.pi * f / (SPEED * (f / REFERENCE) ** power) * (1 - 1j * np.tan(np.pi * power / 2))
ricker = f**2 * np.exp(-((f / REFERENCE) ** 2) - 2j * np.pi * f * 4e-6)
spectra = np.pad(ricker * np.exp(-1j * np.outer(1e-3 * lengths, k)), ((0, 0), (1, 0)))
u = np.fft.irfft(spectra)[:, : len(t)].T
u = u / u.std() + 0.02 * rng.normal(size=u.shape)

header = ",".join(["time (us)", *(f"{length} mm" for length in lengths)])
np.savetxt("cores.csv", np.c_[1e6 * t, u], "%.5g", ",", header=header, comments="")
