"""Edits to a tree that its skin follows: cutting, copying, bending, and displacing a canopy."""
