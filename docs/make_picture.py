"""Photographs the real app on the demo, for the README: python -m docs.make_picture

Needs Pillow, and the DejaVu Sans Mono font.
"""

import time
from pathlib import Path

from PIL import Image, ImageDraw, ImageFont

from tests.helpers.rig import ENV, jack_rig
from tests.helpers.running import Terminal

COLUMNS, ROWS, WIDTH, HEIGHT = 104, 32, 12, 23
EIGHTHS = "▁▂▃▄▅▆▇█"

with jack_rig(), Terminal("--demo", "--poly", env=ENV, size=(COLUMNS, ROWS)) as app:
    app.wait_for("110.00 Hz")
    app.wait_for("▸C")
    app.wait_for("▸Am7")
    time.sleep(0.5)
    app.text()
    app.press("q")
    app.process.wait()

fonts = [ImageFont.truetype(name, 20) for name in ("DejaVuSansMono.ttf", "DejaVuSansMono-Bold.ttf")]
image = Image.new("RGB", (COLUMNS * WIDTH, ROWS * HEIGHT))
draw = ImageDraw.Draw(image)
cells = [(x * WIDTH, y * HEIGHT, app.screen.buffer[y][x]) for y in range(ROWS) for x in range(COLUMNS)]
for left, top, cell in cells:
    draw.rectangle((left, top, left + WIDTH, top + HEIGHT), "#101318" if cell.bg == "default" else f"#{cell.bg}")
for left, top, cell in cells:
    ink = "#d9dee7" if cell.fg == "default" else f"#{cell.fg}"
    if cell.data in EIGHTHS:  # terminals draw these themselves, with no gaps
        draw.rectangle(
            (left, top + HEIGHT * (7 - EIGHTHS.index(cell.data)) // 8, left + WIDTH - 1, top + HEIGHT - 1), ink
        )
    else:
        draw.text((left, top - 1), cell.data, ink, fonts[cell.bold and cell.data.isascii()])
image.quantize(128).save(Path(__file__).with_name("app.png"), optimize=True)
