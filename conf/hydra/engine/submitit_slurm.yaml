# @package hydra.launcher
cpus_per_task: 2
mem_gb: 4
timeout_min: 60
