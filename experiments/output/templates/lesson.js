// A lesson's controls, and the answer that goes with them. The address holds the state, and the page follows the address.

const PATIENCE_MS = 30_000;
const [answerBox, notice, keptNote] = ["answer", "notice", "kept"].map((id) => document.getElementById(id));
const replies = new Map();
let state = firstState(), results = [], shown = new Map(), latestRequest = 0, isWaiting = false;

const isInMidGame = () => state.turns.length > 0 && state.turns.length < lesson.turns;

function go(wanted) {
  if (location.hash.slice(1) !== addressOf(wanted)) history.pushState(null, "", `#${addressOf(wanted)}`);
  update(wanted);
}

function choosing(place, index) {
  const chosen = state.chosen.map((old, other) => (other === place ? index : old));
  return { ...state, chosen, turns: lesson.controls[place].eachTurn ? state.turns : [] };
}

// Each control is made once, so that it keeps the focus, and has a function that sets it from the state.
function slider(control, place) {
  const value = html("b"), input = html("input", { type: "range", min: 0, max: control.names.length - 1, autocomplete: "off" });
  input.oninput = () => update(choosing(place, Number(input.value)));
  input.onchange = () => go(state);
  const set = (isLocked) => {
    Object.assign(input, { value: state.chosen[place], disabled: isLocked });
    input.ariaValueText = value.textContent = control.names[state.chosen[place]];
  };
  return { set, element: html("label", { className: "control" }, html("span", {}, `${control.label}: `, value), input) };
}

function buttons(control, place) {
  const all = control.names.map((name, index) => html("button", { onclick: () => go(choosing(place, index)) }, name));
  const set = (isLocked) => all.forEach((button, index) => {
    button.setAttribute("aria-pressed", index === state.chosen[place]);
    button.disabled = isLocked;
  });
  return { set, element: html("div", { className: "control", role: "group", ariaLabel: control.label }, html("span", {}, control.label), html("div", {}, ...all)) };
}

const controls = lesson.controls.map((control, place) => (control.isSlider ? slider : buttons)(control, place));
const nextTurn = html("button", { className: "go", onclick: playTurn }, "Live this turn");
const keep = html("button", { onclick: () => go({ ...state, kept: state.kept ? null : state }) });

// A turn is spent only once the server has answered, and a double click is one turn.
async function playTurn(click) {
  if (click.detail > 1 || isWaiting || state.turns.length === lesson.turns) return;
  const turns = [...state.turns, indicesOf(state, true)];
  if (await answersTo([{ ...state, turns }])) go({ ...state, turns });
}

function reset() {
  if (isInMidGame() && !confirm("Give up this game, and start it again?")) return;
  const chosen = lesson.controls.map((control, place) => (lesson.turns && !control.eachTurn ? state.chosen[place] : control.first));
  go({ chosen, turns: [], kept: lesson.turns ? state.kept : null });
}

async function answerTo(wanted) {
  if (!lesson.turns) return lesson.answers[wanted.chosen.join()].map((place) => lesson.pieces[place]);
  const moves = JSON.stringify([indicesOf(wanted, false), ...wanted.turns]);
  if (!replies.has(moves)) {
    const reply = await fetch(`play/${encodeURIComponent(lesson.name)}?moves=${encodeURIComponent(moves)}`, { signal: AbortSignal.timeout(PATIENCE_MS) });
    if (!reply.ok) throw new Error(await reply.text());
    replies.set(moves, await reply.json());
  }
  return replies.get(moves);
}

// Gives nothing if the server fails, or if the student has asked for something else meanwhile.
async function answersTo(states) {
  const request = ++latestRequest;
  setWaiting(true);
  let answers = null, fault = "";
  try {
    answers = await Promise.all(states.map(answerTo));
  } catch (error) {
    fault = `The teacher's server gave no answer. Your game is safe in this page's address, so try again. (${error.message})`;
  }
  if (request !== latestRequest) return null;
  setWaiting(false);
  notice.textContent = fault;
  return answers;
}

function setWaiting(wanted) {
  answerBox.className = (isWaiting = wanted) ? "waiting" : "";
  nextTurn.ariaDisabled = isWaiting || state.turns.length === lesson.turns;
}

async function update(wanted) {
  state = wanted;
  controls.forEach((control, place) => control.set(isInMidGame() && !lesson.controls[place].eachTurn));
  keep.textContent = state.kept ? "Forget the kept result" : "Keep this result";
  const states = state.kept ? [state, state.kept] : [state], answers = await answersTo(states);
  if (!answers) return;
  results = answers.map((pieces, place) => [place ? "kept" : "shown", states[place], pieces]);
  const [pieces, kept] = answers, settings = kept && settingsOf(states[1]).map((name, place) => `${lesson.controls[place].label}: ${name}`);
  const words = kept?.find((piece) => piece.kind === "text")?.text ?? "";
  keptNote.textContent = kept ? `Kept, and drawn faintly: ${settings.join("; ")}. ${words}` : "";
  show(pieces.map((piece) => (kept && piece.kind === "chart" ? withKept(piece, kept) : piece)));
}

async function followAddress() {
  const unknown = [];
  await update(stateAt(pageAddress(), unknown));
  if (unknown.length) notice.textContent += ` This link asks for what the lesson does not offer: ${unknown.join("; ")}.`;
}

function framed(piece) {
  const frame = html("iframe", { srcdoc: piece.html, title: piece.title });
  const fit = () => { frame.style.height = `${frame.contentDocument.body.offsetHeight + 4}px`; };
  frame.onload = () => new frame.contentWindow.ResizeObserver(fit).observe(frame.contentDocument.body);
  return frame;
}

const makers = {
  text: (piece) => html("p", { className: "outcome", role: "status" }, piece.text),
  picture: (piece) => html("div", { className: "picture" }, html("img", { src: `data:image/png;base64,${piece.png}`, alt: piece.title })),
  page: framed,
  chart: chartFigure,
  broods: broodsScene,
  habitats: habitatsScene,
};

// A piece that is still wanted keeps its element, so that a scene plays on while other controls move.
function show(pieces) {
  const elements = pieces.map((piece, place) => (pieces.indexOf(piece) === place && shown.get(piece)) || makers[piece.kind](piece));
  [...answerBox.children].filter((element) => !elements.includes(element)).forEach((element) => element.remove());
  elements.forEach((element, place) => {
    if (answerBox.children[place] !== element) answerBox.insertBefore(element, answerBox.children[place] ?? null);
  });
  shown = new Map(pieces.map((piece, place) => [piece, elements[place]]));
}

document.getElementById("controls").append(
  ...controls.map((control) => control.element),
  ...(lesson.turns ? [nextTurn] : []),
  html("button", { onclick: reset }, "Reset"),
  keep,
  html("button", { onclick: () => download(`${lesson.name}.csv`, csvOf(results)) }, "Download CSV"),
);
addEventListener("hashchange", followAddress);
followAddress();
