"""Arrays, their packing into injections, their order and their duration."""
