"""Chooses the checkpoints and the thresholds, by the events that `listen` and `transcribe` give on real recordings."""
