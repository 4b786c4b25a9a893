"""The hub: the process that outlives any one engine. It holds the MIDI port and the subscribers, and raises alerts."""
