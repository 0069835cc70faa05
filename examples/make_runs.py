"""Write runs/run_1.csv to run_5.csv: a damped string, plucked five times and scanned at 41 points.

Its waves travel at 140 m/s, but in run 4 the string had slackened.
"""

from pathlib import Path

import numpy as np

LENGTH, DAMPING = 1.0, 30.0
x, t = np.linspace(0, LENGTH, 41), 1e-4 * np.arange(800)
wavenumbers = np.pi / LENGTH * np.arange(1, 9)
rng = np.random.default_rng(1)

Path("runs").mkdir(exist_ok=True)
for run in range(1, 6):
    speed, plucked_at = 133 if run == 4 else 140, rng.uniform(0.1, 0.4)
    heights = np.sin(wavenumbers * plucked_at) / np.arange(1, 9) ** 2
    frequencies = np.sqrt((speed * wavenumbers) ** 2 - DAMPING**2 / 4)
    motion = np.exp(-DAMPING * t / 2)[:, None] * np.cos(np.outer(t, frequencies))
    u = (motion * heights) @ np.sin(np.outer(wavenumbers, x))
    u += 0.02 * u.std() * rng.normal(size=u.shape)
    header = ",".join(["time (ms)", *(f"{position:.3f} m" for position in x)])
    np.savetxt(f"runs/run_{run}.csv", np.c_[1e3 * t, u], "%.5g", ",", header=header, comments="")
