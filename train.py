"""Fit the network to a wavefield, and save it for discover.py. `--help` lists the settings."""

from wavelaw.cli.main import train

if __name__ == "__main__":
    train()
