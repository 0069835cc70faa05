# Every estimator that the data allows. Each checks the other, and the better one leads.
defaults:
  - /derivatives_defaults@_here_
  - _self_

name: auto
