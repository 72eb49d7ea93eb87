"""The files that instruments write."""
