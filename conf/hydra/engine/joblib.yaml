# @package hydra.launcher
# Each file of this folder changes the defaults of the hydra/launcher of the same name.
# One job at a time to each worker: a batch of short, reused jobs would leave others idle.
batch_size: "1"
