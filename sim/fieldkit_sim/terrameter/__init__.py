"""The parts of a simulated Terrameter LS: its SSH server, its program and its database."""
