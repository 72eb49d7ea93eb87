"""The driver for the ABEM Terrameter SAS 1000 and SAS 4000. docs/consoles/sas.md says what it rests on."""

from fieldkit_drivers.sas.driver import create

__all__ = ["create"]
