"""Recovering the map of the speed, together with the equation."""
