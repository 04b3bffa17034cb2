"""One module for each export format, each with `write(forest, path)`."""
