# The paper's terms: products of derivatives times powers of v.
defaults:
  - /library_defaults@_here_
  - _self_

name: paper
