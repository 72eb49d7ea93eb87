"""The signals after which a run must still send its stop."""

import signal

# Ctrl-C, a polite kill, a closed terminal, and Windows' Ctrl-Break.
ENDINGS = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK") if hasattr(signal, name)]
