"""Reciprocals, error models, rejection rules and the state of the electrodes."""
