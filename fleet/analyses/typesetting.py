"""Typst with the charts' font: it sets a report's PDF, and turns a stored chart into a PNG."""

import shutil
from collections.abc import Mapping
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

PNG_DPI = 150
_PICTURE = b'#set page(width: auto, height: auto, margin: 0pt)\n#image("chart.svg")'


def typeset(layout: bytes, files: Mapping[str, bytes], **options: Any) -> bytes:
    """The layout can read these files and no others."""
    import matplotlib
    import typst

    # The charts' own font, which has Latin, Greek, Cyrillic, Hebrew and Arabic. System fonts fill in other scripts.
    fonts = Path(matplotlib.get_data_path(), "fonts", "ttf")
    with TemporaryDirectory(prefix="fleetlife-typst-") as name:
        folder = Path(name)
        (folder / "fonts").mkdir()
        # Not its whole folder, where a font of placeholder boxes claims every character.
        for font in ("DejaVuSans.ttf", "DejaVuSans-Bold.ttf"):
            shutil.copy(fonts / font, folder / "fonts")
        for file, content in {**files, "layout.typ": layout}.items():
            (folder / file).write_bytes(content)
        return typst.compile(str(folder / "layout.typ"), font_paths=[str(folder / "fonts")], **options)


def png_of(svg: bytes) -> bytes:
    return typeset(_PICTURE, {"chart.svg": svg}, format="png", ppi=PNG_DPI)
