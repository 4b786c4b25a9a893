"""The commands, a file each. They wire the rest together."""
