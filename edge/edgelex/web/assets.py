"""The page's static files."""

from importlib import resources

STYLES = ("vendor/uPlot.min.css", "style.css")
SCRIPTS = ("vendor/uPlot.iife.min.js", "words.js", "views.js")


def read_asset(name: str) -> str:
    return (resources.files("edgelex.web") / "static" / name).read_text(encoding="utf-8")
