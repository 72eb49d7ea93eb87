"""The files that programs exchange, and tables that people type."""
