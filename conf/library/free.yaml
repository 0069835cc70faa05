# Fitted constants with inferred units, for an unknown medium.
defaults:
  - /library_defaults@_here_
  - _self_

name: free
