"""Alembic migrations. Revision 0001 makes format version 1, and so on."""
