"""One way to read text, tables, numbers, dates and headings, which every reader shares."""
