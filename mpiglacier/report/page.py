"""One self-contained HTML page for a result."""

import base64
from pathlib import Path
from typing import Any

import jinja2

from mpiglacier.atomic_write import replacing, writing
from mpiglacier.report import colours, projection
from mpiglacier.report.figures import OPENING, render_figures
from mpiglacier.report.figures.projection import render_projection
from mpiglacier.report.figures.style import INTERVAL
from mpiglacier.report.files import prepare_target
from mpiglacier.report.sentences import answer
from mpiglacier.report.tables import headline, summary_tables
from mpiglacier.storage.projection import Projection, open_either
from mpiglacier.storage.reading import Result
from mpiglacier.verification.projection import summarise_projection

ASSETS = Path(__file__).with_name("assets")

PAGE_SIGNATURE = b'<!doctype html>\n<html lang="en" class="mpiglacier-report">'
FIGURE_SIGNATURES = (b"\x89PNG", b"%PDF")
"""The first bytes of a report and of a figure. No other existing file is replaced."""


def write_report(path: Path, page: Path | None = None, figures: Path | None = None) -> Path:
    """Write the page, and its figures if given a folder for them. Return the page's path."""
    with open_either(path) as result:
        page = page or path.with_suffix(".html")
        prepare_target(page, "a report", PAGE_SIGNATURE)
        contents = _contents(result, for_print=figures is not None)
        rendered = contents["figures"]
        files = {page: _render_page(result, contents).encode(errors="replace")}
    if figures:
        for name, content in (file for figure in rendered for file in figure.files.items()):
            prepare_target(figures / name, "a figure", *FIGURE_SIGNATURES)
            files[figures / name] = content
    for target, content in files.items():
        with writing(target), replacing(target) as stream:
            stream.write(content)
    return page


def template(path: Path) -> jinja2.Template:
    """An HTML template, which escapes all that it is filled in with."""
    templates = jinja2.Environment(
        loader=jinja2.FileSystemLoader([path.parent, ASSETS]),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters["base64"] = lambda data: base64.b64encode(data).decode()
    templates.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    templates.globals.update(colours=colours, interval=INTERVAL)
    return templates.get_template(path.name)


def _contents(result: Result, for_print: bool) -> dict[str, Any]:
    if isinstance(result, Projection):
        summary = summarise_projection(result)
        return {
            "summary": summary,
            "headline": projection.headline(summary),
            "answer": projection.answer(summary),
            "tables": projection.summary_tables(summary),
            "tables_title": "Tables",
            "animation": None,
            "figures": render_projection(result, for_print),
        }
    view = result.kind.view(result)
    return {
        "summary": view.summary,
        "headline": headline(view.summary),
        "answer": answer(view),
        "tables": summary_tables(view.summary),
        "tables_title": "Scores",
        "animation": view.animation(),
        "figures": render_figures(view, for_print),
    }


def _render_page(result: Result, contents: dict[str, Any]) -> str:
    figures = contents["figures"]
    return template(ASSETS / "page.html").render(
        **contents,
        opening=[figure for figure in figures if figure.chapter == OPENING],
        chapters=list(dict.fromkeys(f.chapter for f in figures if f.chapter != OPENING)),
        file=result.path.name,
        attributes=result.attributes,
    )
