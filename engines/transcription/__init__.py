"""From a recording, looked at whole, to the notes and chords that were played."""
