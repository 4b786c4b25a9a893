"""Random music, as notes."""
