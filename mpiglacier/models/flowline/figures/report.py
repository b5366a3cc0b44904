"""The flowline's own figures, and where they go among the shared ones."""

from pathlib import Path

from mpiglacier.report.page import template
from mpiglacier.report.view import Chapters

from . import analyses, course, distance_time, forces, profiles
from .player import animation
from .view import ProfileView

FIGURES: Chapters = {
    "Answer": {"Map": course.flowline_map},
    "Glacier": {
        "Geometry": profiles.geometry,
        "Advance and retreat": profiles.advance_and_retreat,
        "Speed": profiles.speed,
        "Speed and thinning": distance_time.speed_and_thinning,
        "Drag, width and melt": forces.drag_width_and_melt,
    },
    "Analyses": {"Ensembles": analyses.ensembles, "Surface error": analyses.surface_error},
}


class FlowlineView(ProfileView):
    def chapters(self, shared: Chapters) -> Chapters:
        return {chapter: figures | FIGURES.get(chapter, {}) for chapter, figures in shared.items()}

    def animation(self) -> tuple[str, str] | None:
        player = template(Path(__file__).with_name("player.html"))
        if frames := animation(self):
            return "Cross-section", player.render(animation=frames, summary=self.summary)
        return None
