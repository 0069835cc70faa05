"""Columns of numbers, from any format, to arrays: each column is given exactly one role."""
