"""The driver for the ABEM Terrameter LS and LS 2, which docs/consoles/terrameter.md describes.

Not confirmed on an instrument:

- Whether the database can be read during a task, which is why tasks are short.
- The arguments of ``S``, which makes a station. ``S 1`` is what GeMeasPy sends.
- How a remote electrode is stored, so such a reading is matched by its other electrodes.
- Whether the stored deviation is absolute or relative, so it is not used.
- The meanings of the settings, which are taken from their names in a real file.
- Which SSH algorithms each release offers. Logs show Dropbear on a first-generation LS, and not its version.
"""

from fieldkit_drivers.terrameter.driver import create

__all__ = ["create"]
