"""Keeps the released name `wavelaw.simulation.decoys` working."""
