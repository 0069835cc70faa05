"""Find the wave equation behind a measured wavefield."""
