"""Samples: particles, springs and faces, from lattices or from files."""
