"""What `eorank.plot` and the reports draw."""
