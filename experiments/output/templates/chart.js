// A chart, drawn again whenever its width changes. Its legend is below it, and so hides nothing.

const MARGIN = { left: 54, right: 20, top: 18, bottom: 42 };
let chartsDrawn = 0;

function shortNumber(value) {
  const [size, suffix] = [[1e9, "bn"], [1e6, "M"], [1e3, "k"], [1, ""]].find(([size]) => Math.abs(value) >= size) ?? [1, ""];
  return Number((value / size).toPrecision(3)) + suffix;
}

function axisOf([label, scale, low, high], from, to, mostTicks) {
  const logOf = (value) => (low > 0 ? Math.log10(Math.max(value, low / 10)) : value < 1 ? 0.6 * (value - 1) : Math.log10(value));
  const stretch = scale === "log" ? logOf : (value) => value;
  let ticks = [];
  if (scale === "log") {
    for (let power = low > 0 ? Math.ceil(Math.log10(low)) : 0; 10 ** power <= high; power++) ticks.push(10 ** power);
    const every = Math.ceil(ticks.length / mostTicks);
    ticks = [...(low > 0 ? [] : [0]), ...ticks.filter((_, place) => place % every === 0)];
  } else {
    const unit = 10 ** Math.floor(Math.log10((high - low) / mostTicks));
    const round = unit * [1, 2, 5, 10].find((times) => (high - low) / (unit * times) <= mostTicks - 2);
    const step = scale === "year" ? Math.max(round, 1) : round;
    for (let count = Math.ceil(low / step); count * step <= high + step / 1e6; count++) ticks.push(count * step);
  }
  const names = { percent: (value) => `${Number((100 * value).toPrecision(3))}%`, year: String };
  return {
    label: scale === "log" ? `${label} (log scale)` : label,
    ticks: ticks.map((value) => [value, (names[scale] ?? shortNumber)(value)]),
    at: (value) => from + ((to - from) * (stretch(value) - stretch(low))) / (stretch(high) - stretch(low)),
  };
}

function shapesOf({ style, x, y, colour }, across, up, isCrowded) {
  const pointsOf = (values) => x.flatMap((place, n) => (place === null || values[n] === null ? [] : [[across(place), up(values[n])]]));
  if (style === "band") return [svg("polygon", { points: [...pointsOf(y[0]), ...pointsOf(y[1]).reverse()], fill: colour, opacity: 0.22 })];
  const points = pointsOf(y), shapes = [];
  if (style.includes("line") || style === "dashes") {
    const stroke = { stroke: colour, "stroke-width": isCrowded ? 1.5 : 2.2, "stroke-dasharray": style === "dashes" ? "6 4" : "none" };
    shapes.push(svg("polyline", { points, fill: "none", opacity: isCrowded ? 0.6 : 1, ...stroke }));
  }
  for (const [cx, cy] of points) {
    if (style === "triangles") shapes.push(svg("polygon", { points: [cx - 4, cy + 3, cx + 4, cy + 3, cx, cy - 5], fill: colour }));
    if (style.startsWith("dot")) shapes.push(svg("circle", { cx, cy, r: style === "dots" ? 4 : 2.6, fill: colour }));
  }
  return shapes;
}

const layer = ({ isKept }, shapes) => svg("g", { opacity: isKept ? 0.4 : 1 }, ...shapes);

// Bars of one name stand side by side. One that is too tall stops at the top, with its number on it.
function barsOf(series, width, floor, up) {
  const names = [...new Set(series.flatMap((mark) => mark.x))];
  const room = (width - MARGIN.left - MARGIN.right) / names.length, thickness = (0.8 * room) / series.length;
  const text = (x, y, words, size) => svg("text", { x, y, "text-anchor": "middle", "font-size": size < 70 ? 11 : 13 }, words);
  const bars = series.map((mark, place) => layer(mark, mark.x.flatMap((name, n) => {
    if (mark.y[n] === null) return [];
    const x = MARGIN.left + room * (names.indexOf(name) + 0.1) + place * thickness, top = Math.max(up(mark.y[n]), MARGIN.top);
    const bar = svg("rect", { x, y: top, width: thickness - 1, height: Math.max(floor - top, 0), fill: mark.colour });
    const number = thickness < 56 ? shortNumber(mark.y[n]) : whole(mark.y[n]);
    return mark.isKept && thickness < 30 ? [bar] : [bar, text(x + thickness / 2, top - 4, number, thickness / 0.8)];
  })));
  return [...bars, ...names.map((name, n) => text(MARGIN.left + room * (n + 0.5), floor + 16, name, room))];
}

function drawChart(chart, width) {
  const height = Math.min(Math.max(0.55 * width, 250), 310), floor = height - MARGIN.bottom, right = width - MARGIN.right;
  const x = axisOf(chart.x, MARGIN.left, right, width < 450 ? 7 : 10), y = axisOf(chart.y, floor, MARGIN.top, 9);
  const bars = chart.marks.filter((mark) => mark.style === "bars"), clip = `plot-${chartsDrawn++}`;
  const grid = (x1, y1, x2, y2) => svg("line", { x1, y1, x2, y2, stroke: "#e4e4e4" });
  const marks = chart.marks.filter((mark) => mark.style !== "bars");
  return svg("svg", { width, height, role: "img", "aria-label": chart.question },
    svg("clipPath", { id: clip }, svg("rect", { x: MARGIN.left - 5, y: MARGIN.top - 5, width: right - MARGIN.left + 10, height: floor - MARGIN.top + 10 })),
    ...y.ticks.flatMap(([value, name]) => [
      grid(MARGIN.left, y.at(value), right, y.at(value)),
      svg("text", { x: MARGIN.left - 6, y: y.at(value) + 4, "text-anchor": "end" }, name),
    ]),
    ...(bars.length ? [] : x.ticks).flatMap(([value, name]) => [
      grid(x.at(value), MARGIN.top, x.at(value), floor),
      svg("text", { x: x.at(value), y: floor + 17, "text-anchor": "middle" }, name),
    ]),
    svg("polyline", { points: [MARGIN.left, MARGIN.top, MARGIN.left, floor, right, floor], fill: "none", stroke: "#222" }),
    svg("text", { x: (MARGIN.left + right) / 2, y: height - 6, "text-anchor": "middle" }, x.label),
    svg("text", { transform: `translate(12 ${floor / 2}) rotate(-90)`, "text-anchor": "middle" }, y.label),
    svg("g", { "clip-path": `url(#${clip})` }, ...marks.map((mark) => layer(mark, shapesOf(mark, x.at, y.at, marks.filter((other) => other.isKept === mark.isKept).length > 8)))),
    ...barsOf(bars, width, floor, y.at),
  );
}

function chartFigure(chart) {
  const same = (value) => value, plot = html("div");
  const labelled = new Map(chart.marks.filter((mark) => mark.label).map((mark) => [mark.label, mark]));
  const keys = [...labelled].map(([label, mark]) => {
    const { style, colour } = mark, isPoint = style === "dots" || style === "triangles";
    const sample = style === "band" ? { x: [0, 22], y: [[1, 1], [13, 13]] } : { x: isPoint ? [11] : [3, 19], y: [7, 7] };
    const shapes = style === "bars" ? [svg("rect", { width: 22, height: 14, fill: colour })] : shapesOf({ ...mark, ...sample }, same, same);
    return html("span", {}, svg("svg", { width: 22, height: 14 }, layer(mark, shapes)), label);
  });
  if (chart.marks.some((mark) => mark.y.flat().some((value) => value > chart.y[3]))) keys.push(html("em", {}, "Some values are above the top of this chart."));
  let drawnAt = 0;
  new ResizeObserver(() => {
    if (plot.clientWidth && plot.clientWidth !== drawnAt) plot.replaceChildren(drawChart(chart, (drawnAt = plot.clientWidth)));
  }).observe(plot);
  plot.style.cssText = "min-height: 250px; overflow: hidden";
  return html("figure", {}, html("figcaption", {}, chart.question), plot, html("div", { className: "legend" }, ...keys));
}

