// Plays the maps. Each window shows the one scene, through its own view box.
"use strict";
const [layer, scale] = ["layer", "scale"].map(byId);

function drawScale() {
  const { colours, ticks } = animation.scales[layer.value];
  scale.style.background = `linear-gradient(to right, ${colours})`;
  scale.innerHTML = ticks.map(([share, text]) => `<span style="left:${100 * share}%">${text}</span>`).join("");
}

function drawFrame(frame) {
  const { maps, lines, seen } = frame;
  const earlier = animation.frames[animation.frames.indexOf(frame) - 2];
  byId("shading").setAttribute("href", maps[layer.value]);
  for (const [id, path] of Object.entries(lines)) trace(id, path);
  for (const id of ["mapped", "position"]) {
    trace(id, seen[id]?.path ?? "");
    byId(id).style.opacity = earlier?.seen[id]?.date === seen[id]?.date ? 0.3 : 1;
    byId(`${id}-date`).textContent = seen[id]?.date ?? "none yet";
  }
}

byId("rock").setAttribute("href", animation.rock);
trace("centreline", animation.centreline);
for (const id of ["mapped", "position"]) byId(`${id}-key`).hidden = !animation.frames.at(-1).seen[id];
const redraw = control(drawFrame);
layer.onchange = () => (drawScale(), redraw());
layer.onchange();
