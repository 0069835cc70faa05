# @package _global_
# The settings of Cheng and Alkhalifah. They take days on a CPU.
derivatives:
  name: network
network:
  width: 256
  depth: 3
  twins: false
  optimizer: adam
  learning_rate: 1.0e-3
  batch: 0
  steps: 30000
  milestones: [5000, 10000, 20000]
  weight_decay: 0
  window: 0
ga:
  population: 400
  generations: 100
  selection: pic
  pic_candidates: 5
  pic_steps: 300
refinement:
  steps: 5000
