"""Time-lapse ERT: one baseline, and the change on each later date from the ratios of the readings."""
