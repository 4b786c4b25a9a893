"""The notes of a whole recording, with what the sound itself says of each. `analysis` is the entry point."""
