"""The document around the sections, and how it reaches the disk."""

import json
import os
from importlib.resources import files
from pathlib import Path
from typing import Any

from bokeh.embed import json_item
from bokeh.resources import Resources

from rtwec import __version__
from rtwec.errors import InputError
from rtwec.telemetry.folder import reason, replacing, utc_now
from rtwec.ui.report.markup import Html, join, tag

_OPENING = '<!DOCTYPE html>\n<html lang="en" data-format="rtwec-report">\n'
_POLICY = "default-src 'none'; script-src 'unsafe-inline'; style-src 'unsafe-inline'; img-src data:"
_DRAW = """
for (const item of JSON.parse(document.getElementById("charts").textContent))
  Bokeh.embed.embed_item(item);
"""


class Page:
    def __init__(self, kind: str, title: str) -> None:
        self.kind, self.title = kind, title
        self.lead: list[Html] = []
        """What comes before the first section."""
        self._sections: dict[str, Html] = {}
        self._charts: list[Any] = []

    def section(self, title: str, *parts: Html) -> None:
        """A section with nothing in it is left out."""
        if any(parts):
            self._sections[title] = join(*parts)

    def chart(self, model: Any) -> Html:
        """The place in which a Bokeh model will be drawn."""
        place = f"chart-{len(self._charts)}"
        self._charts.append(json_item(model, place))  # type: ignore[arg-type]
        return tag("div", id=place, kind="chart")

    def render(self) -> str:
        places = {title: title.lower().replace(" ", "-") for title in self._sections}
        body = join(
            tag("header", tag("p", f"rtwec · {self.kind}"), tag("h1", self.title)),
            tag("nav", *(tag("a", title, href=f"#{place}") for title, place in places.items())),
            *self.lead,
            *(tag("section", tag("h2", t), s, id=places[t]) for t, s in self._sections.items()),
            tag("footer", f"Written by rtwec {__version__} at {utc_now()}."),
        )
        style = files(__package__).joinpath("report.css").read_text(encoding="utf-8")
        return (
            f'{_OPENING}<head><meta charset="utf-8">'
            f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">'
            '<meta name="viewport" content="width=device-width, initial-scale=1">'
            f'<link rel="icon" href="data:,">{tag("title", f"{self.title} · {self.kind}")}'
            f"<style>{style}</style></head>\n<body>{body}\n{self._scripts()}</body></html>\n"
        )

    def _scripts(self) -> str:
        if not self._charts:
            return ""
        library = Resources(mode="inline", components=["bokeh"], log_level="warn").render_js()
        charts = json.dumps(self._charts, separators=(",", ":")).replace("<", "\\u003c")
        data = f'<script type="application/json" id="charts">{charts}</script>'
        return f"{library}\n{data}\n<script>{_DRAW}</script>"

    def write(self, file: Path) -> None:
        check_target(file)
        try:
            file.parent.mkdir(parents=True, exist_ok=True)
            with replacing(file) as scratch:
                scratch.write_text(self.render(), encoding="utf-8", errors="replace")
        except OSError as error:
            raise _unwritable(file, error) from None


def check_target(file: Path) -> None:
    """Only an earlier report may be replaced, and no file of a run has a report's suffix."""
    if file.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"{file}: a report is an HTML file. Give a name that ends in .html.")
    if not os.path.lexists(file):
        return
    try:
        if file.is_file():
            with file.open("rb") as existing:
                if existing.read(len(_OPENING)) == _OPENING.encode():
                    return
    except OSError as error:
        raise _unwritable(file, error) from None
    raise InputError(f"{file}: exists and is not a report, so it is kept. Choose another name.")


def _unwritable(file: Path, error: OSError) -> InputError:
    return InputError(f"{file}: cannot be written ({reason(error)}). Choose another place.")
