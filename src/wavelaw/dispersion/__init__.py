"""Phase speed against frequency, from the frequency-wavenumber spectrum and no equation."""
