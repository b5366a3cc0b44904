// Plays the cross-section. The drawing is in pixels, so that its text keeps its size at any width.
"use strict";
const { bed, frames } = animation;
const drawing = byId("drawing");
const MARGIN = { left: 62, right: 14, top: 12, bottom: 44 };

const edge = (ice, sigmas) => ice.surface.map((z, i) => z + sigmas * ice.spread[i]);
const peaks = frames.map(({ ice, truth }) => Math.max(...edge(ice, 2), ...(truth?.z ?? [])));
const [lowest, highest] = [Math.min(0, ...bed.z), Math.max(...peaks, ...bed.z)];
const [floor, ceiling] = [lowest - 0.08 * (highest - lowest), highest + 0.04 * (highest - lowest)];
const [origin, reach] = [bed.x[0], bed.x.at(-1)];

let width, height;
const X = (x) => MARGIN.left + ((x - origin) / (reach - origin)) * (width - MARGIN.left - MARGIN.right);
const Y = (z) => MARGIN.top + ((ceiling - z) / (ceiling - floor)) * (height - MARGIN.top - MARGIN.bottom);
const points = (xs, zs) => xs.map((x, i) => `${X(x).toFixed(1)},${Y(zs[i]).toFixed(1)}`);
const between = (xs, low, high) => `M${[...points(xs, high), ...points(xs, low).reverse()].join("L")}Z`;
const km = (x) => (x / 1000).toFixed(2);

function ticks(low, high, most) {
  const least = (high - low) / Math.max(most, 2);
  const step = [1, 2, 5, 10].map((n) => n * 10 ** Math.floor(Math.log10(least))).find((s) => s >= least);
  const first = Math.ceil(low / step);
  return Array.from({ length: Math.floor(high / step) - first + 1 }, (_, i) => (first + i) * step);
}

function drawBackground() {
  ({ width, height } = drawing.getBoundingClientRect());
  trace("sea", between(bed.x, bed.z.map((z) => Math.min(z, 0)), bed.z.map(() => 0)));
  trace("bed", between(bed.x, bed.z.map(() => floor), bed.z));
  const [left, bottom] = [X(origin), Y(floor)];
  const text = (x, y, anchor, words, turn = 0) =>
    `<text transform="translate(${x},${y}) rotate(${turn})" text-anchor="${anchor}">${words}</text>`;
  byId("axes").innerHTML = [
    `<path d="M${left},${Y(ceiling)}V${bottom}H${X(reach)}"/>`,
    ...ticks(origin, reach, width / 80).map(
      (x) => `<path d="M${X(x)},${bottom}v4"/>` + text(X(x), bottom + 17, "middle", x / 1000)),
    ...ticks(floor, ceiling, height / 40).map(
      (z) => `<path d="M${left},${Y(z)}h-4"/>` + text(left - 7, Y(z) + 4, "end", z)),
    text(X((origin + reach) / 2), height - 8, "middle", "Distance along the flowline (km)"),
    text(12, Y((floor + ceiling) / 2), "middle", "Height above sea level (m)", -90),
  ].join("");
}

function drawFrame({ ice, range: [near, far], truth }) {
  trace("ice", between(ice.x, ice.base, ice.surface));
  trace("spread", between(ice.x, edge(ice, -2), edge(ice, 2)));
  trace("range", far > near ? `M${X(near)},${Y(0) - 6}v12m0,-6H${X(far)}m0,-6v12` : "");
  if (truth) trace("truth", `M${points(truth.x, truth.z).join("L")}V${Y(Math.min(truth.z.at(-1), 0))}`);
  byId("front").textContent = `${km(ice.x.at(-1))} km` + (far > near ? ` (${km(near)} to ${km(far)})` : "");
}

const redraw = control(drawFrame);
window.onresize = () => (drawBackground(), redraw());
window.onresize();
