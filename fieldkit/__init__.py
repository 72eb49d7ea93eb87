"""Plan, acquire, check and invert geoelectric surveys on site."""

__version__ = "0.1.0"
