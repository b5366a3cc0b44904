"""The glacier in plan view: shallow-shelf flow on a map, with a level set for its front."""
