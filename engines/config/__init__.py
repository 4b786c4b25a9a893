"""The settings, and their checked conversion from plain data."""
