"""The tuner's error on synthetic plucks of known pitch, from B0 to C8: python -m benchmarks.tuner"""

import numpy as np

from tests.helpers.running import hear, only
from tests.helpers.sounds import hiss, hz_of, join, over, pluck, silence

STRINGS = {"harmonic": {}, "stiff": {"stiffness": 1e-4}, "weak fundamental": {"fundamental": 0.1}}
LEAD_SECONDS, SETTLED_SECONDS = 0.5, (0.4, 1.2)
NOISE_DBFS = -66


def errors_cents(midi: float, string: dict[str, float]) -> list[float]:
    sound = over(join(silence(LEAD_SECONDS), pluck(midi, 1.5, **string)), hiss, NOISE_DBFS)
    first, last = SETTLED_SECONDS
    readings = [event.hz for event in only(hear(sound), "pitch") if first <= event.at - LEAD_SECONDS <= last]
    return np.abs(1200 * np.log2(np.array(readings) / hz_of(midi))).tolist() or [np.inf]


def main() -> None:
    pitches = np.linspace(23, 108, 18) + np.random.default_rng(0).uniform(-0.4, 0.4, 18)
    for name, string in STRINGS.items():
        errors = [error for midi in pitches for error in errors_cents(midi, string)]
        print(f"{name}: 95% of the readings are within {np.percentile(errors, 95):.3f} cent")


if __name__ == "__main__":
    main()
