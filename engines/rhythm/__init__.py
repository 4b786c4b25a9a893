"""From seconds to beats and bars. `score.quantise` is the entry point.

It finds the `ornaments`, groups the `onsets`, and tracks their beat in each meter (`meter_finding`). Then come the
`hands`, the written `lengths`, and the key.
"""

from pathlib import Path

WEIGHTS_FOLDER = Path(__file__).with_name("weights")
