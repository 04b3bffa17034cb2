"""The package's version, which every saved file and report records."""

__version__ = "1.0.0"
