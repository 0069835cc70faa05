# The network of Cheng and Alkhalifah. It takes days on a CPU.
defaults:
  - default
  - _self_

width: 256  # 56 in their surface case
depth: 3  # Hidden layers
twins: false  # One network for all samples
weight_decay: 0  # Plain Adam
steps: 30000  # Epochs, since a batch holds every sample
batch: 0  # All samples
learning_rate: 1.0e-3  # Until the first milestone
optimizer: adam  # No warm-up
milestones: [5000, 10000, 20000]  # The rate halves at each
window: 0  # Derivatives at points
