# The sine network and its training. null is chosen from the data.
width: null  # Neurons in a hidden layer
depth: 4  # Hidden layers
twins: true  # One network for each half of the samples; their disagreement measures the error
bandwidth: {}  # By axis, the first layer's highest frequency in radians per half extent
weight_decay: null  # Decoupled from the loss
steps: null  # Optimiser steps
batch: null  # Samples a step; 0 takes all, which makes a step an epoch
learning_rate: null  # At its peak
optimizer: soap  # soap, with a warm-up and a linear decay, or adam
milestones: []  # The steps at which adam halves its rate
window: null  # Width of the derivative window, in 1 / RMS wavenumber; 0 turns it off
max_tiles: null  # The most records, or parts of one, that get networks; null: all
