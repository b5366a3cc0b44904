// The button, the slider and the date of any model's animation.
"use strict";
const byId = (id) => document.getElementById(id);
const animation = JSON.parse(byId("animation").textContent);
const trace = (id, path) => byId(id).setAttribute("d", path);

// Make the controls draw the frames. This returns a function that draws the chosen one again.
function control(drawFrame) {
  const [slider, play] = ["slider", "play"].map(byId);
  let timer;

  function draw() {
    const frame = animation.frames[slider.value];
    drawFrame(frame);
    byId("date").textContent = frame.date;
    slider.setAttribute("aria-valuetext", frame.date);
  }

  function pause() {
    timer = clearInterval(timer);
    play.textContent = "Play";
  }

  function start() {
    if (slider.value === slider.max) slider.value = 0;
    play.textContent = "Pause";
    // A whole run takes about fifteen seconds.
    timer = setInterval(() => {
      slider.stepUp();
      draw();
      if (slider.value === slider.max) pause();
    }, Math.min(15000 / animation.frames.length, 300));
  }

  play.onclick = () => (timer ? pause() : start());
  slider.oninput = () => (pause(), draw());
  return draw;
}
