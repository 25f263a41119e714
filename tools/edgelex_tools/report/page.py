"""Wraps the report's content, its styles and its scripts into one file."""

import base64
import hashlib
import html
import json
from collections.abc import Mapping, Sequence
from importlib import resources
from typing import Any

from edgelex.web.assets import SCRIPTS, STYLES, read_asset

_PAGE = """<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="{policy}">
<title>{title} · edgelex report</title>
<style>{style}</style>
</head>
<body>
<noscript>This report is drawn by its own script. Open it in a browser, with scripts on.</noscript>
<footer>edgelex is not a certified medical device.</footer>
<script id="content" type="application/json">{content}</script>
<script>{script}</script>
</body>
</html>
"""


def report_page(title: str, parts: Sequence[Mapping[str, Any]]) -> str:
    """A page that loads nothing from anywhere, and can run no script but its own."""
    own, own_style = (
        (resources.files(__package__) / "static" / name).read_text(encoding="utf-8")
        for name in ("report.js", "report.css")
    )
    licence = f"/* uPlot's licence:\n{read_asset('vendor/uPlot-LICENSE.txt')}*/"
    script = "\n".join([licence, *map(read_asset, SCRIPTS), own])
    style = "\n".join([*map(read_asset, STYLES), own_style])
    return _PAGE.format(
        policy=f"default-src 'none'; script-src {_hash(script)}; style-src {_hash(style)}",
        title=html.escape(title),
        style=style,
        script=script,
        # With no "<" in it, no name can end the element early.
        content=json.dumps(parts, allow_nan=False, separators=(",", ":")).replace("<", "\\u003c"),
    )


def _hash(text: str) -> str:
    return f"'sha256-{base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()}'"
