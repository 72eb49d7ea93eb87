"""Electrodes, readings and their geometry. Lengths are metres, z is up and depth is down."""
