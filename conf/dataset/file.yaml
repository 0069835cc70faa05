# Your own data, in dataset.path: a file, a pattern such as runs/*.nc, or a list [a.nc,b.nc].
defaults:
  - /file_defaults@_here_
  - _self_

name: file
