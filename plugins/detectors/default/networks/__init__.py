"""The note networks in NumPy, with their features and weights."""

from pathlib import Path

WEIGHTS_FOLDER = Path(__file__).with_name("weights")
