// What the scenes share: a clock with its controls, and the drawing of a predator.

// A number from 0 to 1 that is always the same for the same arguments, so that any moment can be drawn afresh.
const chanceOf = (one, other) => (Math.sin(one * 127.1 + other * 311.7) * 43758.5453 % 1 + 1) % 1;
const mix = (from, to, share) => from + (to - from) * Math.min(Math.max(share, 0), 1);
const smooth = (share) => (share <= 0 ? 0 : share >= 1 ? 1 : share * share * (3 - 2 * share));

function drawHunter(pen, [x, y], heading, fullness) {
  const belly = 6 + 9 * Math.min(fullness, 1.5), body = new Path2D();
  body.moveTo(27, 0);
  body.bezierCurveTo(16, -belly * 1.1, -6, -belly * 1.1, -20, -2);
  [[-31, -9], [-27, 0], [-31, 9], [-20, 2]].forEach((point) => body.lineTo(...point));
  body.bezierCurveTo(-6, belly * 1.5, 16, belly * 1.5, 27, 0);
  pen.save();
  pen.translate(x, y);
  pen.rotate(heading);
  if (Math.cos(heading) < 0) pen.scale(1, -1);
  Object.assign(pen, { fillStyle: "#fff", strokeStyle: "#3a2a1a", lineWidth: 1.8 });
  pen.fill(body);
  pen.save();
  pen.clip(body);
  pen.fillStyle = "#D55E00";
  pen.fillRect(-21, -40, 48 * Math.min(fullness, 1), 80);
  pen.restore();
  pen.stroke(body);
  pen.fillStyle = "#3a2a1a";
  pen.fill(new Path2D("M20 -2 a1.8 1.8 0 1 0 0.01 0"));
  pen.restore();
}

// A scene that takes the place of a paused one opens on the same day, so that the two can be compared.
let pausedOn = null;

// A scene plays from day `first` to day `last`, where day 366 is the next 1 January.
function playedScene(first, last, daysASecond, draw, ...children) {
  const play = html("button"), date = html("b"), time = html("input", { type: "range", min: first, max: last, step: "any", ariaLabel: "Date" });
  const scene = html("div", { className: "scene" }, html("nav", {}, play, time, date), ...children);
  let day = first, isPlaying = false, lastFrame = null;
  const moveTo = (wanted) => {
    time.value = day = Math.min(wanted, last);
    date.textContent = new Date(2001, 0, day).toLocaleDateString("en-US", { month: "short", day: "numeric" });
    draw(day);
    if (day === last) setPlaying(false);
  };
  const tick = (clock) => {
    if (isPlaying) moveTo(day + (daysASecond * Math.min(clock - (lastFrame ?? clock), 100)) / 1000);
    lastFrame = clock;
    if (scene.isConnected) requestAnimationFrame(tick);
  };
  const setPlaying = (wanted) => {
    play.textContent = (isPlaying = wanted) ? "Pause" : "Play";
    if (isPlaying && day === last) day = first;
  };
  play.onclick = () => { setPlaying(!isPlaying); pausedOn = isPlaying ? null : day; };
  time.oninput = () => { setPlaying(false); moveTo((pausedOn = Number(time.value))); };
  new ResizeObserver(() => draw(day)).observe(scene);
  moveTo(Math.max(pausedOn ?? first, first));
  setPlaying(pausedOn === null && !matchMedia("(prefers-reduced-motion: reduce)").matches);
  requestAnimationFrame(tick);
  return scene;
}
