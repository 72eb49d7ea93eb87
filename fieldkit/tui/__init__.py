"""The terminal interface: a thin caller of the layers below, driven wholly by keyboard."""
