"""The driver for Link, fieldkit's own open protocol, which docs/link.md specifies."""

from fieldkit_drivers.link.driver import create

__all__ = ["create"]
