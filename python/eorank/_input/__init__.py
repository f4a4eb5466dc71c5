"""Containers, labels and arguments, each read once into a plain view."""
