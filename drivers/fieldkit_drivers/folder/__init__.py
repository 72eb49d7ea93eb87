"""``folder://``: a Syscal or a SuperSting, worked through its sequence files and its exports."""

from fieldkit_drivers.folder.driver import create

__all__ = ["create"]
