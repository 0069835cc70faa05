# The weak form in the spectrum, for complete traces at fixed receivers. It trains nothing.
name: spectral
spreading: null  # From a known source: plane, cylindrical or spherical; null: the data chooses
