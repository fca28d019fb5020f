// Draws the sites' sheets from the page's data. Text only ever goes in as text.
"use strict";
const sheets = [...document.querySelectorAll("script.sheet")];
const panel = document.getElementById("sheet");
const siteRows = [...document.querySelectorAll("table.sites tbody tr")];
const marks = [...document.querySelectorAll("svg.map [data-site]")];

function add(parent, tag, text, attributes = {}) {
  const drawn = tag === "svg" || parent instanceof SVGElement;
  const element = drawn ? document.createElementNS(SVG, tag) : document.createElement(tag);
  if (text) element.textContent = text;
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  return parent.appendChild(element);
}
const SVG = document.getElementById("no-drawing").namespaceURI;

// Series come as the steps of 1000 times their logarithm.
function series(steps) {
  let sum = 0;
  return steps.map((step) => Math.exp((sum += step) / 1000));
}

function roundValues(low, high, factors) {
  const found = [];
  for (let power = Math.floor(Math.log10(low)); power <= Math.log10(high); power++)
    found.push(...factors.map((factor) => Number((factor * 10 ** power).toPrecision(2))));
  return found.filter((value) => value >= low * 0.99 && value <= high * 1.01);
}

function chart(parent, f, height, label, ticks, share) {
  const svg = add(parent, "svg", "", { viewBox: `0 0 640 ${height + 44}`, class: "chart" });
  const x = (value) => 52 + (578 * Math.log(value / f[0])) / Math.log(f[f.length - 1] / f[0]);
  const y = (value) => 8 + height * (1 - Math.min(Math.max(share(value), 0), 1));
  for (const tick of roundValues(f[0], f[f.length - 1], [1, 2, 5])) {
    add(svg, "line", "", { x1: x(tick), x2: x(tick), y1: 8, y2: height + 8, class: "grid" });
    add(svg, "text", String(tick), { x: x(tick), y: height + 23, "text-anchor": "middle" });
  }
  for (const tick of ticks) {
    add(svg, "line", "", { x1: 52, x2: 630, y1: y(tick), y2: y(tick), class: "grid" });
    add(svg, "text", tick && (tick < 0.01 || tick > 1000) ? tick.toExponential(0) : String(tick), { x: 47, y: y(tick) + 4, "text-anchor": "end" });
  }
  add(svg, "text", "Frequency (Hz)", { x: 340, y: height + 39, "text-anchor": "middle" });
  add(svg, "text", label, { transform: `translate(11 ${height / 2}) rotate(-90)`, "text-anchor": "middle" });
  const points = (values) => values.map((value, i) => `${x(f[i]).toFixed(1)},${y(value).toFixed(1)}`);
  return { svg, x, y, points };
}

function drawCurve(parent, data) {
  const f = series(data.f), hv = series(data.hv), step = data.top > 16 ? 5 : data.top > 8 ? 2 : 1;
  const ticks = Array.from({ length: Math.min(Math.floor(data.top / step) + 1, 40) }, (_, i) => i * step);
  const { svg, x, y, points } = chart(parent, f, 250, "H/V", ticks, (value) => value / data.top);
  if (data.factor) {
    const factor = series(data.factor);
    const band = [...points(hv.map((v, i) => v * factor[i])), ...points(hv.map((v, i) => v / factor[i])).reverse()];
    add(svg, "polygon", "", { points: band.join(" "), class: "band" });
  }
  if (data.interval) {
    const [left, right] = data.interval.map((value) => Math.min(Math.max(x(value), 52), 630));
    add(svg, "rect", "", { x: left, width: right - left, y: 8, height: 250, class: "interval" });
  }
  add(svg, "polyline", "", { points: points(hv).join(" "), class: "curve" });
  data.peaks.forEach(([frequency, height], i) => add(svg, "circle", "", { cx: x(frequency), cy: y(height), r: 4, class: i ? "rival" : "peak" }));
  if (data.peaks.length) {
    const f0 = data.peaks[0][0], left = x(f0) > 500;
    add(svg, "text", `f0 = ${f0.toPrecision(3)} Hz`, { x: x(f0) + (left ? -8 : 8), y: 24, class: "f0", "text-anchor": left ? "end" : "start" });
  }
}

function drawSpectra(parent, data) {
  const spectra = Object.entries(data.spectra).map(([name, steps]) => [name, series(steps)]);
  const all = spectra.flatMap(([, values]) => values), high = 1.3 * Math.max(...all), low = Math.max(Math.min(...all), high / 1e5) / 1.3;
  const share = (value) => Math.log(value / low) / Math.log(high / low);
  const { svg, points } = chart(parent, series(data.f), 130, "Amplitude", roundValues(low, high, [1]), share);
  spectra.forEach(([name, values], i) => {
    add(svg, "polyline", "", { points: points(values).join(" "), class: `spectrum ${name}` });
    add(svg, "text", name, { x: 575 + 18 * i, y: 22, class: name });
  });
}

function drawSheet(parent, index) {
  for (const block of JSON.parse(sheets[index].textContent)) {
    if (block.heading) add(parent, "h3", block.heading, { class: "page" });
    else if (block.header) {
      const table = add(parent, "table"), head = add(add(table, "thead"), "tr"), body = add(table, "tbody");
      block.header.forEach((cell) => add(head, "th", cell));
      block.rows.forEach((cells) => { const row = add(body, "tr"); cells.forEach((cell) => add(row, "td", cell)); });
    } else if (block.caption) {
      const figure = add(parent, "figure");
      if (block.image) add(figure, "img", "", { src: block.image, alt: block.caption });
      if (block.hv) drawCurve(figure, block);
      if (block.spectra) drawSpectra(figure, block);
      add(figure, "figcaption", block.caption);
    } else add(parent, "p", block.text, { class: block.warning ? "warning" : "" });
  }
}

function show(index) {
  if (!sheets[index]) return;
  panel.replaceChildren();
  drawSheet(panel, index);
  siteRows.forEach((row, i) => row.classList.toggle("current", i === index));
  marks.forEach((mark) => mark.classList.toggle("current", Number(mark.dataset.site) === index));
}

function sortBy(title) {
  const column = title.cellIndex, sign = title.getAttribute("aria-sort") === "ascending" ? -1 : 1;
  for (const other of title.parentElement.children) other.removeAttribute("aria-sort");
  title.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
  const text = (row) => row.cells[column].textContent, number = (row) => (column ? parseFloat(text(row)) : NaN);
  const order = (a, b) =>
    isNaN(number(a)) - isNaN(number(b)) || sign * (number(a) - number(b) || text(a).localeCompare(text(b), undefined, { numeric: true }));
  title.closest("table").tBodies[0].append(...[...siteRows].sort(order));
}

function choose(index) {
  show(index);
  const box = panel.getBoundingClientRect();
  if (box.top > innerHeight - 200) panel.scrollIntoView();
}

siteRows.forEach((row, index) => {
  row.tabIndex = 0;
  row.addEventListener("click", () => choose(index));
  row.addEventListener("keydown", (event) => event.key === "Enter" && choose(index));
});
marks.forEach((mark) => mark.addEventListener("click", () => choose(Number(mark.dataset.site))));
document.querySelectorAll("table.sites th").forEach((title) => title.addEventListener("click", () => sortBy(title)));
const printed = document.getElementById("printed");
addEventListener("beforeprint", () => { printed.replaceChildren(); sheets.forEach((_, index) => drawSheet(printed, index)); });
addEventListener("afterprint", () => printed.replaceChildren());
show(0);
