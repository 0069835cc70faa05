"""Records, the medium they share, and units."""
