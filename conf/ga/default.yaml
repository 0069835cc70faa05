defaults:
  - /ga_defaults@_here_
