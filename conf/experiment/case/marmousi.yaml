# @package _global_
# experiment=table9 sweeps these cases, which are not a product of lists.
dataset:
  name: marmousi
