"""Write line_10mm.s2p and four longer ones: matched lines with skin loss, of permittivity 2.9."""

import numpy as np

CAPACITANCE, IMPEDANCE, SKIN = 113.6e-12, 50.0, 1.2e-3  # F/m, ohm, and ohm/m at 1 Hz
f, rng = np.linspace(0.1e9, 20e9, 200), np.random.default_rng(1)

# The skin effect adds as much reactance as resistance, and both grow as the root of the frequency.
series = 2j * np.pi * f * CAPACITANCE * IMPEDANCE**2 + SKIN * (1 + 1j) * np.sqrt(f)
propagation = np.sqrt(series * 2j * np.pi * f * CAPACITANCE)

for length in (10, 17, 31, 54, 90):
    through = 0.98 * np.exp(-propagation * 1e-3 * length)  # The connectors lose 2%.
    s = np.outer(through, [0, 1, 1, 0]) + 1e-3 * rng.normal(size=(len(f), 4, 2)) @ [1, 1j]
    np.savetxt(f"line_{length}mm.s2p", np.c_[f, s.view(float)], "%.6g", header="Hz S RI R 50")
