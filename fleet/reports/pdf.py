"""The report as a PDF. The layout, report.typ, gets the content as JSON, so no text of a user's is read as markup."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from fleet.analyses.typesetting import typeset

_LAYOUT = Path(__file__).with_name("report.typ")


def pdf_bytes(content: Mapping[str, Any], charts: Mapping[str, bytes]) -> bytes:
    """`charts` holds SVG under the names that the content uses."""
    return typeset(_LAYOUT.read_bytes(), {**charts, "content.json": json.dumps(content).encode()})
