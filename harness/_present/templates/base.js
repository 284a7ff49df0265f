// What every page does: draw its plots, fit and sort its tables, and copy its commands.
const all = (selector, within = document) => [...within.querySelectorAll(selector)];

// Times

// The same notation as `moment` in _common/moments.py.
function momentText(seconds) {
  const milliseconds = Math.round(Math.abs(seconds) * 1000), days = Math.floor(milliseconds / 864e5);
  const [date, time] = new Date(milliseconds).toISOString().replace(/\.?0*Z$/, "").split("T");
  if (seconds >= 1e9 && seconds < 1e11) return `${date} ${time} UTC`;
  return (seconds < 0 && milliseconds ? "−" : "") + (days ? `${days} d ` : "") + time.replace(/^0/, "");
}

const TICK_STEPS = [
  ...[0.001, 0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1, 2, 5, 10, 15, 30],
  ...[1, 2, 5, 10, 15, 30].map(minutes => 60 * minutes),
  ...[1, 2, 3, 6, 12].map(hours => 3600 * hours),
  ...[1, 2, 7, 14, 30, 60, 100, 200, 500, 1000].map(days => 86400 * days),
];

// Round times from `begin` to `end`, as many as have room for their labels in `width` pixels.
function timeTicks(begin, end, width) {
  const fits = step => width * step / (end - begin) >= 7 * momentText(Math.ceil(end) + step % 1).length + 18;
  const step = TICK_STEPS.find(fits) ?? end - begin, first = Math.ceil(begin / step);
  return Array.from({length: Math.floor(end / step) - first + 1 || 0}, (_, i) => (first + i) * step);
}

// Plots

const isTouchScreen = matchMedia("(pointer: coarse), (max-width: 600px)").matches;
let linkedRange = null;  // of the plots inside an element of the class `linked`, once it is zoomed

// A plot whose title and legend stand outside it gets them back in its image.
const SAVE_IMAGE = {
  name: "Save as PNG",
  icon: Plotly.Icons.camera,
  click: ({data, layout}) => Plotly.downloadImage(
    {data, layout: layout.meta?.title ? {...layout, title: {text: layout.meta.title}, showlegend: true, margin: {t: 50, b: 40}} : layout},
    {format: "png", filename: "plot", width: 1100, height: Math.max(layout.height, 350)}),
};

function unpacked(values) {
  if (!values.bdata) return values;
  const bytes = Uint8Array.from(atob(values.bdata), letter => letter.charCodeAt(0));
  return new (values.dtype == "f8" ? Float64Array : Float32Array)(bytes.buffer);
}

function writeTimeTicks(plot) {
  const tickvals = timeTicks(...plot.layout.xaxis.range, plot.clientWidth - 80);
  if (String(tickvals) != String(plot.layout.xaxis.tickvals))
    return Plotly.relayout(plot, {"xaxis.tickvals": tickvals, "xaxis.ticktext": tickvals.map(momentText)});
}

function zoomLinkedPlots(range) {
  linkedRange = [...range];
  for (const plot of all(".linked .js-plotly-plot"))
    if (String(plot.layout.xaxis.range) != String(range)) Plotly.relayout(plot, {"xaxis.range": [...range]});
}

async function draw(plot) {
  const {data, layout} = JSON.parse(plot.firstElementChild.textContent);
  const showsMoments = layout.xaxis?.showsMoments, isLinked = plot.closest(".linked");
  plot.replaceChildren();
  if (showsMoments) {
    plot.classList.add("moments");
    layout.xaxis.tickangle = 0;
    for (const trace of data.filter(trace => trace.x)) {
      trace.x = unpacked(trace.x);
      trace.hovertext = Array.from(trace.x, momentText);
      trace.hovertemplate = `${trace.hovertemplate ?? "%{y:.4~g}"} at %{hovertext}`;
    }
  }
  // A finger scrolls the page. The toolbar's zoom button lets the next drag zoom instead.
  if (isTouchScreen) {
    layout.dragmode = false;
    layout.margin = {...layout.margin, l: 48, r: 24};
  }
  await Plotly.newPlot(plot, data, layout, {
    responsive: true, displaylogo: false, showAxisDragHandles: !isTouchScreen, showTips: false,
    displayModeBar: isTouchScreen || "hover", doubleClick: "reset",
    modeBarButtons: [isTouchScreen ? ["zoom2d", "resetScale2d"] : ["zoom2d", "pan2d", "resetScale2d", SAVE_IMAGE]],
  });
  if (isLinked && linkedRange) await Plotly.relayout(plot, {"xaxis.range": [...linkedRange]});
  if (showsMoments) await writeTimeTicks(plot);
  plot.on("plotly_relayout", change => {
    const isZoom = Object.keys(change).some(key => /\.(auto)?range/.test(key));
    if (isZoom && isTouchScreen && plot.layout.dragmode) Plotly.relayout(plot, {dragmode: false});
    if (isZoom && isLinked) zoomLinkedPlots(plot.layout.xaxis.range);
    if (showsMoments) writeTimeTicks(plot);
  });
}

// A plot in a closed section is drawn when the section opens.
async function drawVisiblePlots() {
  const waiting = all(".plot:has(> script)").filter(plot => !plot.closest("details:not([open])"));
  await Promise.all(waiting.map(draw));
  document.body.dataset.drawn = all(".js-plotly-plot").length;
}

// Tables

function stackWideTables() {
  // A long list would become endless, so on a wide screen it scrolls sideways instead.
  const tables = all("table"), mayStack = table => innerWidth < 800 || !table.matches(".runs");
  for (const table of tables) table.classList.remove("stacked");
  const wide = tables.filter(table => mayStack(table) && table.offsetWidth > table.parentElement.clientWidth + 1);
  for (const table of wide) table.classList.add("stacked");
}

// By `data-sort`, or else by the text. Numbers come before words, and empty cells last.
function sortRows(table, heading) {
  const sign = heading.ariaSort == "ascending" ? -1 : 1;
  for (const other of heading.parentElement.cells) other.ariaSort = null;
  heading.ariaSort = sign > 0 ? "ascending" : "descending";
  const keyed = [...table.rows].slice(1).map(row => {
    const cell = row.cells[heading.cellIndex];
    const text = (cell?.dataset.sort ?? cell?.textContent ?? "").trim().replace("−", "-");
    const number = parseFloat(text.replace(/^(-?)inf$/, "$1Infinity"));
    return {row, text, number, rank: !isNaN(number) ? 0 : /^(|–|nan|None)$/.test(text) ? 2 : 1};
  });
  keyed.sort((a, b) => a.rank - b.rank || sign * (a.number - b.number || a.text.localeCompare(b.text, "en", {numeric: true})));
  for (const {row} of keyed) row.parentElement.append(row);
}

for (const table of all("table:has(th)")) {
  const [header, ...rows] = table.rows;
  header.classList.add("header");
  for (const cell of rows.flatMap(row => [...row.cells])) {
    const label = header.cells[cell.cellIndex]?.textContent.trim();
    if (label && cell.colSpan == 1) cell.dataset.label = label;
  }
  for (const heading of table.matches(".sortable") ? header.cells : []) {
    heading.tabIndex = 0;
    heading.onclick = () => sortRows(table, heading);
    heading.onkeydown = press => press.key == "Enter" && heading.click();
  }
}

// Commands

for (const button of all(".command button"))
  button.onclick = () => {
    // Unlike navigator.clipboard, this also works on a page that a CI server sends over plain HTTP.
    getSelection().selectAllChildren(button.previousElementSibling);
    button.textContent = document.execCommand("copy") ? "Copied" : "Selected";
    setTimeout(() => { button.textContent = "Copy"; }, 1500);
  };

// A link to a row shows its command.
const openTarget = () => all("tr:target details").forEach(section => { section.open = true; });
addEventListener("hashchange", openTarget);
addEventListener("load", openTarget);

const fitPage = () => { stackWideTables(); drawVisiblePlots(); };
addEventListener("resize", stackWideTables);
addEventListener("toggle", fitPage, true);
fitPage();
