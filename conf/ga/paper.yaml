# The search of Cheng and Alkhalifah.
defaults:
  - default
  - _self_

population: 400  # Genomes for each left side
generations: 100  # The search never stops early
selection: pic  # The lowest PIC wins, however well the others fit
pic_candidates: 5  # Candidates of each left side that get a PINN
pic_steps: 300  # Steps of each of those PINNs
