"""Measuring a plan again and again with nobody there."""
