"""Remakes the tutorial's pictures, with the page's own strategy: `python tests/helpers/tutorial_pictures.py`."""

import re
from io import BytesIO
from pathlib import Path
from tempfile import TemporaryDirectory

from PIL import Image

import railsim

DOCS = Path(__file__).parents[2] / "docs"


def main():
    source = re.search(r'title="mine.py"\n(.*?)^```', (DOCS / "tutorial.md").read_text("utf-8"), re.DOTALL | re.M)[1]
    with TemporaryDirectory() as folder:
        plugin = Path(folder, "mine.py")
        plugin.write_text(source, "utf-8")
        for strategy in ("fsfs", "heaviest-first"):
            result = railsim.run("tutorial", strategy, plugins=[plugin], iterations=1, in_process=True, strict=True)
            figure, drawn = railsim.diagram(result), BytesIO()
            # Narrower, so that its text can be read in a page's column. A palette makes the file small.
            figure.set_figwidth(10.5)
            figure.savefig(drawn, dpi=110, bbox_inches="tight")
            picture = Image.open(drawn).convert("RGB").quantize(128, Image.Quantize.FASTOCTREE)
            picture.save(DOCS / "images" / f"tutorial-{strategy}.png", optimize=True)


if __name__ == "__main__":
    main()
