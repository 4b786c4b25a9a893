"""From the networks' probabilities to notes: the one place that decides whether a sound is a held note or a new one.

`live_onsets` and `offline_onsets` pick onsets. `tracker` makes notes of them, live and offline alike.
"""
