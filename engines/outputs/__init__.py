"""Runs each output plugin in a process of its own, so that nothing which it does can delay a MIDI note."""
