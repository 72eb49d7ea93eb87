"""A simulated earth and instrument, served behind the wire protocols of real consoles."""
