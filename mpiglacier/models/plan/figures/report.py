"""The plan view's own figures, and where they go among the shared ones."""

from pathlib import Path

from mpiglacier.report.page import template
from mpiglacier.report.view import Chapters

from . import fields, fronts
from .player import animation
from .view import MapView

FIGURES: Chapters = {
    "Answer": {"Map": fronts.speed_and_fronts},
    "Glacier": {"Thinning": fields.thinning, "Friction": fields.friction},
    "Analyses": {
        "Fronts": fronts.mapped_fronts,
        "Misfit": fields.misfit,
        "Parameter fields": fields.parameter_fields,
    },
}


class PlanView(MapView):
    def chapters(self, shared: Chapters) -> Chapters:
        """The maps come first, and take the place of any shared figure of the same title."""
        own = {chapter: FIGURES.get(chapter, {}) for chapter in shared}
        return {chapter: own[chapter] | shared[chapter] | own[chapter] for chapter in shared}

    def animation(self) -> tuple[str, str] | None:
        if self.last < 0:
            return None
        player = template(Path(__file__).with_name("player.html"))
        return "Maps", player.render(animation=animation(self), view=self, band=fronts.BAND_WORDS)
