"""Stands: where trees stand, how old they are, and how their crowns answer each other."""
