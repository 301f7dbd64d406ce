"""Writes metrics.rs from the fonts of Liberation Sans 2, which Debian has as `fonts-liberation2`.

pip install fonttools
python make_metrics.py /usr/share/fonts/truetype/liberation2 > metrics.rs
"""

import sys
import textwrap
import unicodedata
from itertools import groupby
from pathlib import Path

from fontTools.ttLib import TTFont

# Latin, Greek and Cyrillic; accented Latin; punctuation and signs.
BLOCKS = [range(0x20, 0x2B0), range(0x370, 0x500), range(0x1E00, 0x1F00), range(0x2000, 0x2700)]


def write_face(name: str, font: TTFont) -> None:
    assert font["head"].unitsPerEm == 2048
    glyphs = {
        code: glyph
        for code, glyph in sorted(font.getBestCmap().items())
        # Marks and invisible characters take no room, whatever glyph the font has for them.
        if any(code in block for block in BLOCKS) and unicodedata.category(chr(code)) not in ("Mn", "Me", "Cf")
    }
    print(f"\n#[rustfmt::skip]\npub const {name}: Face = &[")
    for _, run in groupby(enumerate(glyphs), key=lambda pair: pair[1] - pair[0]):
        codes = [code for _, code in run]
        advances = ", ".join(str(font["hmtx"][glyphs[code]][0]) for code in codes)
        entry = f"({codes[0]:#06x}, &[{advances}]),"
        print(textwrap.fill(entry, 120, initial_indent=" " * 4, subsequent_indent=" " * 8))
    print("];")


regular, bold = (TTFont(Path(sys.argv[1]) / f"LiberationSans-{weight}.ttf") for weight in ("Regular", "Bold"))
version = regular["name"].getDebugName(5).split()[1]
print(f"//! Measurements of Liberation Sans {version}, written by `make_metrics.py`.")
print("//!\n//! The font is by Google and Red Hat, under the SIL Open Font License 1.1. None of its outlines is here.")
print("\nuse super::Face;")
write_face("REGULAR", regular)
write_face("BOLD", bold)
