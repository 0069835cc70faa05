# Every term that balances with the declared medium.
defaults:
  - /library_defaults@_here_
  - _self_

name: extended
