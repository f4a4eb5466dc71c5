"""One module for each file format, which both reads and writes it."""
