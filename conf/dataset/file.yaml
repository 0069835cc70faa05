# Your own data, in dataset.path.
defaults:
  - /file_defaults@_here_
  - _self_

name: file
