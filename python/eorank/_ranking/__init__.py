"""Ranking of arrays and of frames."""
