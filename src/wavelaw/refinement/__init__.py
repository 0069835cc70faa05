"""Better coefficients for a chosen equation."""
