# @package hydra.launcher
ray:
  init:
    # A Ray instance of this sweep's own, unless RAY_ADDRESS names a cluster.
    address: ${oc.env:RAY_ADDRESS,local}
    include_dashboard: false
    logging_level: error
    # A cluster refuses the size that the launcher would ask for.
    object_store_memory: null
  remote:
    # Ray gives a job as many threads as it has CPUs.
    num_cpus: 1
