"""Chooses the string and the fret of each note, for tablature.

`fretboard` lists the shapes that a hand can hold, `lattice` describes each choice by features, and `search` scores
those with a conditional random field and finds a playable path.
"""
