"""Layered earths: their responses, and the soundings that find them."""
