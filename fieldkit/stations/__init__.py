"""From a survey to layers under its soundings or stations."""
