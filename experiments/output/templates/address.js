// A lesson's state, and the part of the page's address that holds it.
// A state has the index `chosen` of each control, the `turns` that have been played, and any state that is `kept`.

const firstState = () => ({ chosen: lesson.controls.map((control) => control.first), turns: [], kept: null });
const eachTurn = lesson.controls.filter((control) => control.eachTurn);
const indicesOf = (state, isEachTurn) => state.chosen.filter((_, place) => lesson.controls[place].eachTurn === isEachTurn);

// Options go by their names, so that a link still holds when a teacher has added others.
function addressOf(state) {
  const query = new URLSearchParams(lesson.controls.map((control, place) => [control.key, control.names[state.chosen[place]]]));
  for (const turn of state.turns) eachTurn.forEach((control, place) => query.append(`${control.key}.played`, control.names[turn[place]]));
  if (state.kept) query.set(".kept", addressOf(state.kept));
  return query.toString();
}

// Settings follow a "#", though one who types a link may put a "?".
const pageAddress = () => (location.hash || (lesson.controls.some((control) => new URLSearchParams(location.search).has(control.key)) ? location.search : "")).slice(1);

// Whatever the lesson does not offer is added to `unknown`.
function stateAt(address, unknown) {
  const query = new URLSearchParams(address), state = firstState();
  const indexOf = (control, name) => {
    if (!control.names.includes(name)) unknown.push(`${control.label}: ${name}`);
    return control.names.indexOf(name);
  };
  lesson.controls.forEach((control, place) => {
    const index = query.has(control.key) ? indexOf(control, query.get(control.key)) : -1;
    if (index >= 0) state.chosen[place] = index;
  });
  const played = eachTurn.map((control) => query.getAll(`${control.key}.played`).map((name) => indexOf(control, name)));
  while (state.turns.length < (lesson.turns ?? 0) && played.every((own) => own[state.turns.length] >= 0)) {
    state.turns.push(played.map((own) => own[state.turns.length]));
  }
  if (played.some((own) => own.length !== played[0].length)) unknown.push("a turn with only some of its moves");
  if (query.has(".kept")) state.kept = { ...stateAt(query.get(".kept"), unknown), kept: null };
  const keys = [".kept", ...lesson.controls.map((control) => control.key), ...eachTurn.map((control) => `${control.key}.played`)];
  unknown.push(...[...new Set(query.keys())].filter((key) => !keys.includes(key)));
  return state;
}

// What each control was set to, with a game's moves in order.
const settingsOf = (state) => lesson.controls.map((control, place) => (
  control.eachTurn ? state.turns.map((turn) => control.names[turn[eachTurn.indexOf(control)]]).join(", ") : control.names[state.chosen[place]]
));
