"""The default detector's networks."""

from pathlib import Path

WEIGHTS_FOLDER = Path(__file__).with_name("weights")
