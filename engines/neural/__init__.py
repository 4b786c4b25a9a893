"""The default detector's network."""
