"""The sine network, its derivatives and its training."""
