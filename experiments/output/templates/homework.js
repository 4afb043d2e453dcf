// A kept result on the charts, and the charts' numbers as CSV.

// Bands would hide each other, and a mark that the two results share is drawn once.
function withKept(chart, keptPieces) {
  const kept = keptPieces.find((piece) => piece.kind === "chart" && piece.question === chart.question);
  const own = new Set(chart.marks.map((mark) => JSON.stringify(mark)));
  const others = (kept?.marks ?? []).filter((mark) => mark.style !== "band" && !own.has(JSON.stringify(mark)));
  const faded = others.map((mark) => ({ ...mark, label: mark.label ? `${mark.label} (kept)` : "Kept", isKept: true }));
  return faded.length ? { ...chart, marks: [...faded, ...chart.marks] } : chart;
}

// A spreadsheet would run text that begins as a formula does.
function cell(value) {
  if (value === null || value === undefined) return "";
  if (typeof value === "number" || /^-?[\d.]+$/.test(value)) return value;
  return `"${String(value).replace(/^[=+\-@\t\r]/, "'$&").replaceAll('"', '""')}"`;
}

function csvOf(results) {
  const rows = [["result", ...lesson.controls.map((control) => `${control.label}, as set`), "chart", "series", "label", "x is", "x", "y is", "y", "y low", "y high"]];
  for (const [name, state, pieces] of results) {
    for (const chart of pieces.filter((piece) => piece.kind === "chart")) {
      chart.marks.forEach(({ style, label, x, y }, series) => x.forEach((place, n) => {
        const values = style === "band" ? [null, y[0][n], y[1][n]] : [y[n], null, null];
        rows.push([name, ...settingsOf(state), chart.question, series + 1, label, chart.x[0], place, chart.y[0], ...values]);
      }));
    }
  }
  return `\ufeff${rows.map((row) => row.map(cell).join()).join("\r\n")}\r\n`;
}

function download(name, text) {
  const href = URL.createObjectURL(new Blob([text], { type: "text/csv" }));
  html("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}
