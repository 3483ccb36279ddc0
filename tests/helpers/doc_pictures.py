"""Remakes the pictures of the tutorial and the README: `python tests/helpers/doc_pictures.py`."""

import re
from io import BytesIO
from pathlib import Path
from tempfile import TemporaryDirectory

from PIL import Image

import railsim

DOCS = Path(__file__).parents[2] / "docs"


def drawn(result, **view):
    figure, data = railsim.diagram(result, **view), BytesIO()
    # Narrower, so that its text can be read in a page's column.
    figure.set_figwidth(10.5)
    figure.savefig(data, dpi=110, bbox_inches="tight")
    return Image.open(data).convert("RGB")


def save(picture, name):
    """A palette makes the file small."""
    picture.quantize(128, Image.Quantize.FASTOCTREE).save(DOCS / "images" / f"{name}.png", optimize=True)


def main():
    source = re.search(r'title="mine.py"\n(.*?)^```', (DOCS / "tutorial.md").read_text("utf-8"), re.DOTALL | re.M)[1]
    with TemporaryDirectory() as folder:
        plugin = Path(folder, "mine.py")
        plugin.write_text(source, "utf-8")
        for strategy in ("fsfs", "heaviest-first"):
            result = railsim.run("tutorial", strategy, plugins=[plugin], iterations=1, in_process=True, strict=True)
            save(drawn(result), f"tutorial-{strategy}")
    results = (
        railsim.run(name, iterations=2000, threads=2, strict=True) for name in ("other-track-unused", "other-track")
    )
    upper, lower = (drawn(result, period="08:30-12:30") for result in results)
    both = Image.new("RGB", (max(upper.width, lower.width), upper.height + lower.height), "white")
    both.paste(upper)
    both.paste(lower, (0, upper.height))
    save(both, "other-track")


if __name__ == "__main__":
    main()
