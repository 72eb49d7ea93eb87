"""The driver for the ABEM Terrameter LS and LS 2, which docs/consoles/terrameter.md describes."""

from fieldkit_drivers.terrameter.driver import create

__all__ = ["create"]
