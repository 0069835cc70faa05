"""Experiments whose equation is known. They hold the truth, so no stage may import them."""
