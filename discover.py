"""Find the wave equation behind a wavefield. `--help` lists the settings."""

from wavelaw.cli.main import discover

if __name__ == "__main__":
    discover()
