"""A module for each wire protocol: the console's end of it, and the `serve` command that `cli.PROTOCOLS` names."""
