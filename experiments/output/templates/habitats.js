// A brood among its habitats. The model gives each fry's habitat, length and reserves in each week. The swimming is drawn in.

const WATERS = ["#dff0ea", "#bfe0f2", "#8fb6d4"], FED = "#00553f", HUNGRY = "#E69F00", FULL_RESERVES_PCT = 90;

function drawFry(pen, x, y, heading, lengthMm, reservesPct) {
  const half = lengthMm / 12;
  pen.beginPath();
  pen.ellipse(x, y, half, Math.max(half * mix(0.16, 0.3, reservesPct / 100), 1.1), 0, 0, 2 * Math.PI);
  pen.moveTo(x - heading * half * 0.7, y);
  for (const side of [-1, 1]) pen.lineTo(x - heading * half * 1.5, y + side * half * 0.35);
  Object.assign(pen, { fillStyle: reservesPct < FULL_RESERVES_PCT ? HUNGRY : FED, strokeStyle: "#222", lineWidth: 0.4 });
  pen.fill();
  pen.stroke();
}

function drawHabitat(canvas, place, scene, week, day) {
  const [width, height] = [canvas.clientWidth, canvas.clientHeight], pen = canvas.getContext("2d");
  if (!width) return;
  Object.assign(canvas, { width: 2 * width, height: 2 * height });
  pen.scale(2, 2);
  pen.fillStyle = WATERS[Math.min(place, WATERS.length - 1)];
  pen.fillRect(0, 0, width, height);
  const swimming = (salt, speed) => {
    const phase = 7 * chanceOf(salt, 1) + speed * day;
    return [width * (0.09 + 0.82 * chanceOf(salt, 2) + 0.06 * Math.sin(phase)), height * (0.12 + 0.76 * chanceOf(salt, 3)), Math.cos(phase) < 0 ? -1 : 1];
  };
  pen.fillStyle = "#6f9a2e";
  for (let speck = 0; speck < Math.min(week.food[place], 3) * width * 0.4; speck++) pen.fillRect(width * chanceOf(speck, 8), height * chanceOf(speck, 9), 1.6, 1.6);
  for (let hunter = 0; hunter < scene.habitats[place].hunters; hunter++) {
    const [x, y, heading] = swimming(900 + 20 * place + hunter, 0.1);
    pen.save();
    pen.translate(x, y);
    pen.scale(0.7, 0.7);
    drawHunter(pen, [0, 0], heading > 0 ? 0 : Math.PI, 0);
    pen.restore();
  }
  for (const [number, habitat, lengthMm, reservesPct] of week.fry) {
    if (habitat === place) drawFry(pen, ...swimming(number, 0.2), lengthMm, reservesPct);
  }
}

function habitatsScene(scene) {
  const rows = scene.habitats.map(({ name }) => ({ canvas: html("canvas", { role: "img", ariaLabel: `The fry in the ${name}` }), words: html("p") }));
  const draw = (day) => {
    const week = scene.weeks.findLast((each) => each.day <= day);
    rows.forEach(({ canvas, words }, place) => {
      drawHabitat(canvas, place, scene, week, day);
      const gain = week.gainPct[place], growth = gain < 0 ? `loses ${(-gain).toFixed(1)}%` : `gains ${gain.toFixed(1)}%`;
      const size = week.lengthMm[place] ? `, which average ${whole(week.lengthMm[place])} mm` : "";
      words.replaceChildren(
        html("b", {}, `${scene.habitats[place].name}: ${Math.round(100 * week.shares[place])}% of the fry${size}. `),
        `In a week here, an average fry ${growth} in weight, and has a ${week.riskPct[place].toFixed(1)}% chance of being eaten.`,
      );
    });
  };
  const key = `Each small fish is one simulated fry, drawn to its length, and is orange while it lives on its reserves. More are followed as they grow scarce. White fish stand for predators, and specks for food. The paths that they swim are not modelled.`;
  const habitats = rows.map(({ canvas, words }) => html("div", { className: "habitat" }, canvas, words));
  return playedScene(scene.weeks[0].day, scene.weeks.at(-1).day + 7, 10, draw, ...habitats, html("small", {}, key));
}
