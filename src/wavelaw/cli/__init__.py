"""The commands: configs in, jobs and sweeps out."""
