"""A time-lapse series from files or a project. `run` has the entry points."""
