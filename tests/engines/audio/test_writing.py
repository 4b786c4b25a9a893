"""Files that outgrow their headers. The limits are made small here."""

import av
import numpy as np
import pytest
import soundfile

from helpers.sounds import RATE, hiss
from tonewire import TonewireError
from tonewire.engines.audio import rf64, writing
from tonewire.engines.audio.writing import AudioWriter

SOUND = hiss(1, -20)[:30001, None].astype(np.float32)  # in 24 bits its length is odd, and is padded


def written(path, **options):
    AudioWriter(path, RATE, 1, **options).write(np.array_split(SOUND, 7), force=False)
    return path


def limit(monkeypatch):
    monkeypatch.setattr(writing, "_MAX_32_BIT_BYTES", 1000)
    monkeypatch.setattr(writing, "_MAX_FLAC_FRAMES", 1000)
    monkeypatch.setattr(rf64, "_MOVE_BYTES", 7000)


@pytest.mark.parametrize("expected_frames", [0, len(SOUND)], ids=["from a pipe", "from a file"])
@pytest.mark.parametrize("like", ["PCM_16", "PCM_24", "FLOAT"])
def test_a_wav_is_rf64_only_if_it_is_too_long_for_its_header(tmp_path, monkeypatch, like, expected_frames):
    short = written(tmp_path / "short.wav", like=like, frames=expected_frames)
    limit(monkeypatch)
    long = written(tmp_path / "long.wav", like=like, frames=expected_frames)
    assert (soundfile.info(short).format, soundfile.info(long).format) == ("WAV", "RF64")
    assert np.array_equal(soundfile.read(long)[0], soundfile.read(short)[0])
    assert "should be" not in soundfile.info(long).extra_info
    with av.open(str(long)) as container:
        assert sum(frame.samples for frame in container.decode()) == len(SOUND)


@pytest.mark.parametrize("suffix", [".mp3", ".flac"])
def test_a_format_that_cannot_say_the_length_is_refused_and_leaves_no_file(tmp_path, monkeypatch, suffix):
    limit(monkeypatch)
    with pytest.raises(TonewireError, match=r"limit of .* Write "):
        written(tmp_path / f"long{suffix}")
    assert not list(tmp_path.iterdir())
