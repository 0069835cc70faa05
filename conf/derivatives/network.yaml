# The paper's sine network. It takes any samples, scattered ones too.
defaults:
  - /derivatives_defaults@_here_
  - _self_

name: network
