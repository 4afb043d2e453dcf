// A lesson's controls, and the answer that goes with them.

const lesson = JSON.parse(document.getElementById("lesson").textContent);
const answerBox = document.getElementById("answer");
let chosen, turns, latestRequest = 0, shown = new Map();

const indicesOf = (eachTurn) => chosen.filter((_, place) => lesson.controls[place].eachTurn === eachTurn);

function choose(place, index) {
  chosen[place] = index;
  if (lesson.controls[place].eachTurn) return;
  turns = [];
  update();
}

function slider(control, place) {
  const value = html("b", {}, control.names[chosen[place]]);
  const input = html("input", { type: "range", min: 0, max: control.names.length - 1, value: chosen[place] });
  input.oninput = () => {
    input.ariaValueText = value.textContent = control.names[input.value];
    choose(place, Number(input.value));
  };
  return html("label", { className: "control" }, html("span", {}, `${control.label}: `, value), input);
}

function buttons(control, place) {
  const all = control.names.map((name, index) => html("button", { onclick: () => { choose(place, index); mark(); } }, name));
  const mark = () => all.forEach((button, index) => button.setAttribute("aria-pressed", index === chosen[place]));
  mark();
  return html("div", { className: "control", role: "group", ariaLabel: control.label }, html("span", {}, control.label), html("div", {}, ...all));
}

const nextTurn = html("button", { className: "go", onclick: () => update([...turns, indicesOf(true)]) }, "Live this turn");

function reset() {
  [chosen, turns] = [lesson.controls.map((control) => control.first), []];
  document.getElementById("controls").replaceChildren(
    ...lesson.controls.map((control, place) => (control.isSlider ? slider : buttons)(control, place)),
    ...(lesson.turns ? [nextTurn] : []),
    html("button", { onclick: reset }, "Reset"),
  );
  update();
}

async function update(wanted = turns) {
  if (!lesson.turns) return show(lesson.answers[chosen.join()].map((place) => lesson.pieces[place]));
  const request = ++latestRequest, moves = JSON.stringify([indicesOf(false), ...wanted]);
  nextTurn.disabled = true;
  answerBox.className = "waiting";
  let pieces, played = turns;
  try {
    const reply = await fetch(`play/${encodeURIComponent(lesson.name)}?moves=${encodeURIComponent(moves)}`);
    if (!reply.ok) throw new Error(await reply.text());
    [pieces, played] = [await reply.json(), wanted];
  } catch (error) {
    pieces = [{ kind: "text", text: `The teacher's server gave no answer, so try again. ${error.message}` }];
  }
  if (request !== latestRequest) return;
  turns = played;
  nextTurn.disabled = turns.length === lesson.turns;
  answerBox.className = "";
  show(pieces);
}

function framed(piece) {
  const frame = html("iframe", { srcdoc: piece.html, title: piece.title });
  const fit = () => { frame.style.height = `${frame.contentDocument.body.offsetHeight + 4}px`; };
  frame.onload = () => new frame.contentWindow.ResizeObserver(fit).observe(frame.contentDocument.body);
  return frame;
}

const makers = {
  text: (piece) => html("p", { className: "outcome", role: "status" }, piece.text),
  picture: (piece) => html("img", { src: `data:image/png;base64,${piece.png}`, alt: piece.title }),
  page: framed,
  chart: chartFigure,
  broods: broodsScene,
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

reset();
