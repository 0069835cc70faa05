# The weak form in the spectrum, for complete traces at fixed receivers. It trains nothing.
defaults:
  - /derivatives_defaults@_here_
  - _self_

name: spectral
