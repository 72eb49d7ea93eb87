"""One module for each file format, over one shared way to decode text and tables."""
