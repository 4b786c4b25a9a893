"""Scoring a detector against labelled recordings."""
