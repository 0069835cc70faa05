"""The outcome of a discovery, and its file format."""
