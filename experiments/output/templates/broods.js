// Two broods side by side. The model gives each fry's dates and killer, and each guild's meals. The swimming is drawn in.

const LAKE = { width: 560, height: 400, shore: 130 }, DAYS_A_SECOND = 6, CHASE_DAYS = 2.5;

function placeOfFry(fry, day, inshoreDays) {
  const [a, b, c] = [1, 2, 3].map((salt) => chanceOf(fry.number, salt)), out = day - fry.emerges;
  const school = Math.floor(9 * c), turn = day * (0.1 + 0.012 * school) * (school % 2 ? 1 : -1) + school;
  const angle = 2 * Math.PI * a + day * 0.12, reach = Math.sqrt(b);
  const far = [
    LAKE.shore + 110 + 210 * chanceOf(school, 4) + 46 * Math.cos(turn) + 54 * reach * Math.cos(angle),
    85 + 29 * school + 30 * Math.sin(1.3 * turn) + 42 * reach * Math.sin(angle),
  ];
  const near = [mix(14, 40 + 76 * b + 9 * Math.sin(day * 0.9 + 40 * a), out / 2), 14 + (LAKE.height - 28) * a + 8 * Math.cos(day * 0.7 + 40 * b)];
  const share = smooth((out - inshoreDays + 2) / 3);
  return [mix(near[0], far[0], share), mix(near[1], far[1], share)];
}

// A guild's value for a day, between the middles of its weeks.
function onDay(weekly, day, firstDay) {
  const week = Math.min(Math.max((day - firstDay) / 7 - 0.5, 0), weekly.length - 1), before = Math.floor(week);
  return mix(weekly[before], weekly[Math.min(before + 1, weekly.length - 1)], week - before);
}

function castOf(brood) {
  const fry = brood.dots.map(([emerges, week, killer], number) => {
    const opens = Math.max(brood.firstDay + 7 * week, emerges + 1);
    return { number, emerges, killer, dies: week < 0 ? Infinity : mix(opens, Math.max(brood.firstDay + 7 * week + 7, opens), chanceOf(number, 5)) };
  });
  const hunters = brood.guilds.flatMap((guild, index) => {
    const drawn = guild.number ? Math.min(Math.max(Math.round(guild.number / 1600), 1), 10) : 0;
    const meals = fry.filter((one) => one.killer === index).sort((one, other) => one.dies - other.dies);
    return Array.from({ length: drawn }, (_, rank) => ({ guild, salt: 20 * index + rank, lane: (rank + 0.5) / drawn, meals: meals.filter((_, n) => n % drawn === rank) }));
  });
  return { fry, hunters };
}

function placeOfHunter(hunter, day, brood) {
  const isNear = hunter.guild.zone === "inshore", phase = 7 * chanceOf(hunter.salt, 6);
  const patrol = (when) => [
    isNear ? 80 + 34 * Math.sin(0.3 * when + phase) : (LAKE.shore + LAKE.width) / 2 + 160 * Math.sin(0.13 * when + phase),
    40 + (LAKE.height - 80) * hunter.lane + 26 * Math.sin(0.21 * when + 2 * phase),
  ];
  const next = hunter.meals.find((meal) => meal.dies > day), last = hunter.meals.findLast((meal) => meal.dies <= day);
  let place = patrol(day);
  if (last) place = placeOfFry(last, last.dies, brood.inshoreDays).map((own, axis) => mix(own, place[axis], smooth((day - last.dies) / 8)));
  if (!next) return place;
  const sets = Math.max(next.dies - CHASE_DAYS, last?.dies ?? -Infinity);
  return placeOfFry(next, day, brood.inshoreDays).map((prey, axis) => mix(place[axis], prey, smooth((day - sets) / (next.dies - sets))));
}

function drawLake(pen, brood, { fry, hunters }, day) {
  const water = pen.createLinearGradient(0, 0, LAKE.width, 0);
  [[0, "#d8c7a4"], [0.04, "#d8c7a4"], [0.07, "#e0f0ef"], [0.22, "#d3eaf2"], [0.3, "#b9daee"], [1, "#9cc7e4"]].forEach((stop) => water.addColorStop(...stop));
  pen.fillStyle = water;
  pen.fillRect(0, 0, LAKE.width, LAKE.height);
  Object.assign(pen, { lineCap: "round", font: `${(13 * LAKE.width) / (pen.canvas.clientWidth || LAKE.width)}px system-ui, sans-serif`, fillStyle: "#34566b" });
  pen.fillText("Shore", 14, LAKE.height - 10);
  pen.fillText("Open water", LAKE.width - 14 - pen.measureText("Open water").width, LAKE.height - 10);
  const size = Math.max(onDay(brood.lengths, day, brood.firstDay), 27) / 9;
  for (const one of fry) {
    if (day < one.emerges || day > one.dies + 3) continue;
    const [x, y] = placeOfFry(one, Math.min(day, one.dies), brood.inshoreDays);
    pen.beginPath();
    if (day > one.dies) {
      Object.assign(pen, { strokeStyle: one.killer < 0 ? "#666" : "#D55E00", lineWidth: 2, globalAlpha: 1 - (day - one.dies) / 3 });
      pen.arc(x, y, 5 + 6 * (day - one.dies), 0, 2 * Math.PI);
    } else {
      const [xBefore, yBefore] = placeOfFry(one, day - 0.2, brood.inshoreDays), heading = Math.atan2(y - yBefore, x - xBefore);
      Object.assign(pen, { strokeStyle: "#00664b", lineWidth: 2 + size / 4, globalAlpha: 1 });
      pen.moveTo(x, y);
      pen.lineTo(x - size * Math.cos(heading), y - size * Math.sin(heading));
    }
    pen.stroke();
  }
  pen.globalAlpha = 1;
  for (const hunter of hunters) {
    const place = placeOfHunter(hunter, day, brood), before = placeOfHunter(hunter, day - 0.4, brood);
    drawHunter(pen, place, Math.atan2(place[1] - before[1], place[0] - before[0]), onDay(hunter.guild.full, day, brood.firstDay));
  }
}

function lakeFigure(brood, title) {
  const canvas = html("canvas", { width: 2 * LAKE.width, height: 2 * LAKE.height, role: "img", ariaLabel: `${title} and its predators` });
  const pen = canvas.getContext("2d"), cast = castOf(brood), tally = html("div"), meter = html("meter");
  const caption = html("figcaption", {}, `${title}: ${whole(brood.spawners)} spawners, ${shortNumber(brood.fry)} fry`);
  const eatenBy = (day) => brood.guilds.reduce((sum, guild) => sum + guild.eaten.reduce((own, meals, week) => own + mix(0, meals, (day - brood.firstDay) / 7 - week), 0), 0);
  pen.scale(2, 2);
  const draw = (day) => {
    drawLake(pen, brood, cast, day);
    meter.value = 1 - eatenBy(day) / brood.fry;
    tally.replaceChildren(`${whole(eatenBy(day))} eaten. `, html("b", {}, `${Math.round(100 * meter.value)}% not eaten so far.`));
  };
  return { draw, element: html("figure", {}, caption, canvas, meter, tally) };
}

function broodsScene({ broods, fryPerDot }) {
  const lakes = broods.map((brood, index) => lakeFigure(brood, index ? "Large brood" : "Small brood"));
  const first = Math.min(...broods.flatMap((brood) => brood.dots.map(([emerges]) => emerges))) + 7;
  const last = broods[0].firstDay + 7 * broods[0].alive.length;
  const neverFull = broods[0].guilds.some((guild) => guild.type === 1) ? " These predators have no limit, so theirs only swell with the meals." : "";
  const key = `Each green fish is one simulated fry out of ${whole(fryPerDot)}, and a ring marks its death. A predator's belly fills with orange as its guild nears all that it can eat in a week.${neverFull} The paths that they swim are not modelled.`;
  const draw = (day) => lakes.forEach((lake) => lake.draw(day));
  return playedScene(first, last, DAYS_A_SECOND, draw, html("div", { className: "lakes" }, ...lakes.map((lake) => lake.element)), html("small", {}, key));
}
