"""Running an equation forward."""
