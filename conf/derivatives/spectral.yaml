# The weak form in the spectrum, for complete traces at fixed receivers. It trains nothing.
name: spectral
