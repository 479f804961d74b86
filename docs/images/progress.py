"""Draw progress.png: the README's first example on a terminal, halfway through its solve.

python docs/images/progress.py [FILE]
"""

import os
import re
import subprocess
import sys
import termios
import time
from contextlib import suppress
from pathlib import Path

import pyte
from matplotlib.font_manager import findfont
from PIL import Image, ImageDraw, ImageFont

README = Path(__file__).parents[2] / "README.md"
COLUMNS, ROWS = 124, 12
FONT_SIZE, LINE_HEIGHT, MARGIN = 22, 31, 24
BACKGROUND, LOG, BAR = "#14181f", "#8b95a5", "#f0f3f6"


def printed_by(code: str) -> list[tuple[float, bytes]]:
    """Each piece that some Python writes to a terminal, and when."""
    master, slave = os.openpty()
    termios.tcsetwinsize(slave, (ROWS, COLUMNS))
    environment = os.environ | {"TERM": "xterm", "LC_ALL": "C.UTF-8"}
    command, pieces = [sys.executable, "-c", code], []
    with subprocess.Popen(command, stdout=slave, stderr=slave, env=environment) as process:
        os.close(slave)
        with suppress(OSError):  # how Linux ends a terminal's output
            while piece := os.read(master, 1 << 16):
                pieces.append((time.monotonic(), piece))
    os.close(master)
    if process.returncode:
        sys.exit(b"".join(piece for _, piece in pieces).decode(errors="replace"))
    return pieces


def screen_halfway(pieces: list[tuple[float, bytes]]) -> list[str]:
    """The lines on the screen at the first bar of the second half."""
    screen = pyte.Screen(COLUMNS, ROWS)
    stream = pyte.ByteStream(screen)
    halfway = (pieces[0][0] + pieces[-1][0]) / 2
    for moment, piece in pieces:
        stream.feed(piece)
        if moment >= halfway and re.match("[█░]{4}", screen.display[-1]):
            return list(screen.display)
    sys.exit("the example showed no bar")


def draw(lines: list[str]) -> Image.Image:
    font = ImageFont.truetype(findfont("DejaVu Sans Mono"), FONT_SIZE)
    size = round(COLUMNS * font.getlength("0")) + 2 * MARGIN, ROWS * LINE_HEIGHT + 2 * MARGIN
    image = Image.new("RGB", size, BACKGROUND)
    for row, line in enumerate(lines):
        colour = BAR if row == ROWS - 1 else LOG
        ImageDraw.Draw(image).text((MARGIN, MARGIN + row * LINE_HEIGHT), line, colour, font)
    return image.quantize(32)


if __name__ == "__main__":
    example = re.findall(r"(?s)```python\n(.*?)```", README.read_text(encoding="utf-8"))[0]
    output = printed_by(example)
    file = sys.argv[1] if sys.argv[1:] else Path(__file__).with_suffix(".png")
    draw(screen_halfway(output)).save(file, optimize=True)
    print(f"{file}: halfway through {output[-1][0] - output[0][0]:.0f} s")
