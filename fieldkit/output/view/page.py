"""The view as one HTML file."""

from collections.abc import Sequence
from html import escape

from fieldkit.output.view.exhibit import Exhibit


def page(exhibits: Sequence[Exhibit], title: str = "", warnings: Sequence[str] = ()) -> str:
    lines = [title, *warnings, *(one.survey for one in exhibits)]
    return "<!doctype html><meta charset=utf-8>" + "".join(f"<p>{escape(line)}</p>" for line in lines)
