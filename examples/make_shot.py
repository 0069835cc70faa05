"""Write shot.sgy: a shot into 96 geophones in ground of 1,850 m/s, with some faults."""

import numpy as np
from obspy import Stream, Trace
from obspy.core import AttribDict

SPEED, STEP, SOURCE = 1850.0, 0.002, 500
x, t = 560 + 8 * np.arange(96), STEP * np.arange(300)
rng = np.random.default_rng(1)

# A Ricker wavelet of 16 Hz spreads from a point, so it falls as one over the distance.
distance = x[:, None] - SOURCE
phase = (np.pi * 16 * (t - 0.08 - distance / SPEED)) ** 2
traces = (1 - 2 * phase) * np.exp(-phase) / distance
traces /= traces.std()
traces += 0.05 * rng.normal(size=traces.shape)
traces += 0.3 * np.sin(2 * np.pi * 50 * t)  # Hum from the mains
traces[20] *= -1  # A geophone that was wired the wrong way round
traces[61] = 0  # A dead channel

shot = Stream()
for position, values in zip(x, traces, strict=True):
    header = AttribDict(group_coordinate_x=int(position), source_coordinate_x=SOURCE)
    stats = {"delta": STEP, "segy": AttribDict(trace_header=header)}
    shot.append(Trace(values.astype("f4"), stats))
shot.write("shot.sgy", format="SEGY", data_encoding=5)
