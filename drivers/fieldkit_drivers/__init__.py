"""Drivers for resistivity consoles. Each registers under the entry-point group ``fieldkit.consoles``."""
