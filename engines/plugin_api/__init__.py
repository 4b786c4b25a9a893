"""The base classes of plugins, their options, and the text that names one with its options."""
