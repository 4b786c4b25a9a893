"""The settings: their declarations, the config file, and their resolution from flags, that file and the defaults."""
