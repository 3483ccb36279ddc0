"""Finds fonts for the names in a diagram."""

import logging
import unicodedata
from collections.abc import Iterator
from contextlib import suppress

from matplotlib import font_manager
from matplotlib.ft2font import FT2Font

log = logging.getLogger("railsim")
_BASE = "DejaVu Sans"
"""It comes with Matplotlib."""
_PREFERRED = ("Noto Sans CJK SC", "Noto Sans CJK", "Source Han Sans", "PingFang", "Microsoft YaHei", "Noto Sans")


def printable(text: str) -> str:
    """Control characters have no glyph, and cannot stand in an SVG file."""
    return "".join(
        " " if unicodedata.category(char) in ("Cc", "Cs") or char in "\ufffe\uffff" else char for char in text
    )


def families_for(text: str) -> list[str]:
    """Font families that between them have every character. If none has some, a warning says what to install."""
    missing, families = {char for char in printable(text) if not char.isspace()}, []
    for family, path in _candidates():
        with suppress(OSError, RuntimeError):
            font = FT2Font(path)
            if found := {char for char in missing if font.get_char_index(ord(char))}:
                families.append(family)
                missing -= found
        if not missing:
            return families or [_BASE]
    _warn(sorted(missing))
    return families or [_BASE]


def _candidates() -> Iterator[tuple[str, str]]:
    """Families with their files, the best first. Matplotlib's list is cached, and lacks fonts installed since."""
    manager = font_manager.fontManager
    yield _BASE, manager.findfont(_BASE)
    yield from _listed()
    for path in sorted(set(font_manager.findSystemFonts()) - {font.fname for font in manager.ttflist}):
        with suppress(OSError, RuntimeError, ValueError):
            manager.addfont(path)
    yield from _listed()


def _listed() -> list[tuple[str, str]]:
    def rank(family: str) -> tuple[int, str]:
        return next((index for index, start in enumerate(_PREFERRED) if family.startswith(start)), 99), family

    # The Last Resort font has a box for every character, which is no help.
    fonts = (font for font in font_manager.fontManager.ttflist if not font.name.startswith("Last Resort"))
    upright = {font.name: font.fname for font in fonts if font.style == "normal" and 300 <= int(font.weight) <= 500}
    return [(family, upright[family]) for family in sorted(upright, key=rank)]


def _warn(missing: list[str]) -> None:
    scripts = [unicodedata.name(char, "").partition(" ")[0] for char in missing]
    if {"CJK", "HIRAGANA", "KATAKANA", "HANGUL"} & set(scripts):
        font = "Noto Sans CJK (on Debian and Ubuntu, the package fonts-noto-cjk)"
    else:
        font = f"that has them, such as Noto Sans {scripts[0].title()}".rstrip()
    message = "diagram.png shows boxes for %s, since no installed font has these characters. Install the font %s."
    log.warning(message, "".join(missing[:8]) + "..." * (len(missing) > 8), font)
