"""Transcription as jobs: which files to write, running them in parallel, and exporting a take from the app."""
