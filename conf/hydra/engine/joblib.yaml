# @package hydra.launcher
# The commands add each file of this folder to the hydra/launcher of the same name.
# One job at a time to each worker: a batch of short, reused jobs would leave others idle.
batch_size: "1"
