"""Music theory: notes, scales, chords and instruments."""
