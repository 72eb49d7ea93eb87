"""The workflows as scripts call them, with plain arguments. Each loads what it needs when it is called."""
