"""The driver for the OhmPi, which is commanded through an MQTT broker."""

from fieldkit_drivers.ohmpi.driver import create

__all__ = ["create"]
