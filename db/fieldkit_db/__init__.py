"""The tables of a project file, its engine and its migrations."""
