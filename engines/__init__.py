"""Everything that hears, with no screen and no printing."""
