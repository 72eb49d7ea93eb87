"""Sequence files, out and back in: one module for each format."""
