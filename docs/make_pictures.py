"""Photographs the real app, and a real score, for the manual: python -m docs.make_pictures

Needs Pillow, the DejaVu fonts, pdftoppm, and FluidSynth with the FluidR3 sound font.
"""

import subprocess
import time
from pathlib import Path

import numpy as np
import pyte
import soundfile
from PIL import Image, ImageDraw, ImageFont

from benchmarks.measuring import own_home
from benchmarks.scores import FONT, render
from tests.helpers.rig import ENV, jack_rig
from tests.helpers.running import TONEWIRE, Terminal

IMAGES = Path(__file__).parent / "images"
COLUMNS, ROWS, WIDTH, HEIGHT = 104, 32, 12, 24
WAIT_SECONDS = 120
EDITED_SECONDS = 19  # so short a recording has no previews, so its first notes are final
# Terminals draw these themselves, with no gaps: left, top, right and bottom, in eighths.
QUADRANTS = ((0, 4, 4, 8), (0, 0, 4, 4), (4, 4, 8, 8), (4, 0, 8, 4))
BLOCKS = {char: [(0, 7 - n, 8, 8)] for n, char in enumerate("▁▂▃▄▅▆▇█")} | {
    char: [box for bit, box in enumerate(QUADRANTS) if bits >> bit & 1] for bits, char in enumerate("▖▘▌▗▄▚▙▝▞▀▛▐▟▜", 1)
}
# "Auld Lang Syne", which is traditional: each note, and its length in quarters.
TUNE = (
    "60:1 65:1.5 64:.5 65:1 69:1 67:1.5 65:.5 67:1 69:.5 67:.5 65:1.5 65:.5 69:1 72:1 74:3 74:1 72:1.5 69:.5 69:1 65:1 "
    "67:1.5 65:.5 67:1 69:.5 67:.5 65:1.5 62:.5 62:1 60:1 65:3"
)


def photograph(name: str, arguments: list[str], *steps: tuple[str, str]) -> None:
    """Each step is keys to press, and words to wait for."""
    with jack_rig(), Terminal(*arguments, env=ENV, size=(COLUMNS, ROWS)) as app:
        for keys, words in steps:
            app.press(keys)
            app.wait_for(words, seconds=WAIT_SECONDS)
        time.sleep(0.5)
        app.text()
        app.press("q")
        app.process.wait()
    save_picture(app.screen, IMAGES / f"{name}.png")


def save_picture(screen: pyte.Screen, path: Path) -> None:
    fonts = [ImageFont.truetype(f"DejaVuSans{kind}.ttf", 20) for kind in ("Mono", "Mono-Bold", "")]
    image = Image.new("RGB", (screen.columns * WIDTH, screen.lines * HEIGHT))
    draw = ImageDraw.Draw(image)
    cells = [(x * WIDTH, y * HEIGHT, screen.buffer[y][x]) for y in range(screen.lines) for x in range(screen.columns)]
    for left, top, cell in cells:
        draw.rectangle(
            (left, top, left + WIDTH, top + HEIGHT),
            f"#{cell.fg if cell.reverse else cell.bg}".replace("default", "101318"),
        )
    for left, top, cell in cells:
        ink = f"#{cell.bg if cell.reverse else cell.fg}".replace("default", "d9dee7")
        if cell.data in BLOCKS:
            for box in BLOCKS[cell.data]:
                corners = np.array(box) * (WIDTH, HEIGHT, WIDTH, HEIGHT) // 8 + (left, top, left - 1, top - 1)
                draw.rectangle(corners.tolist(), ink)
        else:
            draw.text(
                (left, top),
                cell.data,
                ink,
                fonts[2 if "\u2800" < cell.data < "\u2900" else cell.bold and cell.data.isascii()],
            )
    image.quantize(128).save(path, optimize=True)


def engrave(folder: Path) -> Path:
    """Render the tune and draw its score. Returns the recording."""
    notes, lengths = np.array([word.split(":") for word in TUNE.split()], float).T
    written = list(zip(np.cumsum(lengths) - lengths, lengths, notes.astype(int).tolist(), strict=True))
    render(written, 71, 92, FONT, np.random.default_rng(0), folder / "Auld Lang Syne.wav")
    subprocess.run([TONEWIRE, "transcribe", folder / "Auld Lang Syne.wav", "-o", folder / "score.pdf"], check=True)
    subprocess.run(
        ["pdftoppm", "-png", "-gray", "-singlefile", "-r", "150", "-H", "470", folder / "score.pdf", IMAGES / "score"],
        check=True,
    )
    return folder / "Auld Lang Syne.wav"


def photograph_take(recording: Path) -> None:
    sound, rate = soundfile.read(recording)
    soundfile.write(recording, sound[: EDITED_SECONDS * rate], rate)
    photograph("take", ["review", str(recording)], ("", "bpm"), ("}V", "selected"))


if __name__ == "__main__":
    with own_home() as home:
        photograph("app", ["--demo", "--poly"], ("", "110.00 Hz"), ("", "▸C"), ("", "A C E G"))
        photograph("tuner", ["--demo", "--tuning", "guitar"], ("", "A2 ✓"))
        photograph_take(engrave(home))
