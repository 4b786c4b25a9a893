"""Note tracking: the one place that decides whether a sound is the note that is held, or a new one.

`live_onsets` and `offline_onsets` pick onsets from the networks' outputs. `tracker` makes notes of them, live and
offline alike, and `bends` says when a note that has bent has become another. `framewise` does the first two jobs for a
detector that gives only pitches.
"""
