"""One self-contained HTML page for a result."""

import base64
from pathlib import Path

import jinja2

from mpiglacier.atomic_write import replacing, writing
from mpiglacier.report import colours
from mpiglacier.report.figures import OPENING, RenderedFigure, render_figures
from mpiglacier.report.figures.style import INTERVAL
from mpiglacier.report.files import prepare_target
from mpiglacier.report.sentences import answer
from mpiglacier.report.tables import headline, summary_tables
from mpiglacier.report.view import View
from mpiglacier.storage.reading import Result

ASSETS = Path(__file__).with_name("assets")

PAGE_SIGNATURE = b'<!doctype html>\n<html lang="en" class="mpiglacier-report">'
FIGURE_SIGNATURES = (b"\x89PNG", b"%PDF")
"""The first bytes of a report and of a figure. No other existing file is replaced."""


def write_report(path: Path, page: Path | None = None, figures: Path | None = None) -> Path:
    """Write the page, and its figures if given a folder for them. Return the page's path."""
    with Result(path) as result:
        page = page or path.with_suffix(".html")
        prepare_target(page, "a report", PAGE_SIGNATURE)
        view = result.kind.view(result)
        rendered = render_figures(view, for_print=figures is not None)
        files = {page: render_page(view, rendered).encode(errors="replace")}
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


def render_page(view: View, figures: list[RenderedFigure]) -> str:
    """Fill in the HTML template."""
    return template(ASSETS / "page.html").render(
        summary=view.summary,
        headline=headline(view.summary),
        answer=answer(view),
        opening=[figure for figure in figures if figure.chapter == OPENING],
        tables=summary_tables(view.summary),
        animation=view.animation(),
        figures=figures,
        chapters=list(dict.fromkeys(f.chapter for f in figures if f.chapter != OPENING)),
        file=view.result.path.name,
        attributes=view.result.attributes,
    )
