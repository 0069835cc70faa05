"""Dimensions, terms, libraries, genomes and equations. No torch, no I/O."""
