"""One self-contained HTML page for a result."""

import base64
import contextlib
from collections.abc import Iterator
from pathlib import Path

import jinja2

from mpiglacier.errors import InputError
from mpiglacier.files.durable import replacing
from mpiglacier.files.result.reading import Result
from mpiglacier.report import colours
from mpiglacier.report.figures import Picture, draw_pictures
from mpiglacier.report.figures.style import INTERVAL
from mpiglacier.report.player import film
from mpiglacier.report.tables import headline, summary_tables
from mpiglacier.report.view import View

PAGE = b'<!doctype html>\n<html lang="en" class="mpiglacier-report">'
FIGURE = (b"\x89PNG", b"%PDF")
"""How the only files that may be replaced begin."""


def write_report(path: Path, page: Path | None = None, figures: Path | None = None) -> Path:
    """Write the page, by default beside the result, and perhaps its figures. Return its path."""
    with Result(path) as result:
        page = page or path.with_suffix(".html")
        _prepare(page, "a report", PAGE)
        view = View(result)
        pictures = draw_pictures(view, for_print=figures is not None)
        files = {page: render_page(view, pictures).encode(errors="replace")}
    if figures:
        for name, content in (file for picture in pictures for file in picture.files.items()):
            _prepare(figures / name, "a figure", *FIGURE)
            files[figures / name] = content
    for target, content in files.items():
        with _writing(target), replacing(target) as stream:
            stream.write(content)
    return page


def render_page(view: View, pictures: list[Picture]) -> str:
    templates = jinja2.Environment(
        loader=jinja2.PackageLoader("mpiglacier.report", "assets"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters["base64"] = lambda data: base64.b64encode(data).decode()
    templates.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    return templates.get_template("page.html").render(
        summary=view.summary,
        headline=headline(view.summary),
        tables=summary_tables(view.summary),
        film=film(view),
        pictures=pictures,
        chapters=list(dict.fromkeys(picture.chapter for picture in pictures)),
        colours=colours,
        interval=INTERVAL,
        file=view.result.path.name,
        attributes=view.result.attributes,
    )


def _prepare(target: Path, kind: str, *beginnings: bytes) -> None:
    """Make a file's folder, and refuse to replace anything but an earlier one of its kind."""
    with _writing(target):
        if target.exists() and not _beginning(target).startswith(beginnings):
            raise InputError(f"{target}: exists and is not {kind}, so it is kept. Name another")
        target.parent.mkdir(parents=True, exist_ok=True)


def _beginning(path: Path) -> bytes:
    if not path.is_file():
        return b""
    with path.open("rb") as stream:
        return stream.read(len(PAGE))


@contextlib.contextmanager
def _writing(target: Path) -> Iterator[None]:
    try:
        yield
    except FileExistsError as error:
        raise InputError(f"{target}: cannot be written: {error.filename} is not a folder") from None
    except OSError as error:
        raise InputError(f"{target}: cannot be written: {error.strerror}") from None
