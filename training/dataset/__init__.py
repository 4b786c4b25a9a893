"""Labelled clips, their features on disk, and batches of them."""
