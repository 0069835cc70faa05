# The PINN, then a fit of the simulated field to the samples.
name: waveform
steps: null  # Steps of the PINN; null: 60 to 500, fewer for a sure estimate
weight: null  # Of the equation's residual against the error on the samples; null: from the data
