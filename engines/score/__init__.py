"""Turns a performance into a score, and writes either to a file.

`beat_tracking` quantises the onsets, `bar_lines` finds the downbeats, and `score` adds lengths and the key. `staves`
and `values` lay that out, `notation` writes it as MusicXML, and `engraving` draws it. `export` is the entry point.
"""
