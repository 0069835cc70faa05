"""Solvers for an equation, and the synthetic datasets made with them."""
