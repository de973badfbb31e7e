const SECONDS = 5;
const byId = (id) => document.getElementById(id);
let plot;
let times;
let rows;
let marks = [];
let now = 0;
let blinkCount = 0;

function drawMarks({ ctx, bbox, valToPos }) {
  ctx.save();
  Object.assign(ctx, {
    font: `${12 * devicePixelRatio}px system-ui`,
    textAlign: "center",
    textBaseline: "bottom",
  });
  for (const { time, label } of marks.filter((mark) => mark.time <= now)) {
    const x = valToPos(time - now, "x", true);
    ctx.fillStyle = label === "blink" ? "#b3591b" : "#555";
    ctx.fillRect(x, bbox.top, devicePixelRatio, bbox.height);
    ctx.fillText(label, x, bbox.top);
  }
  ctx.restore();
}

function makePlot({ names, sfreq, spacings }) {
  const length = Math.round(SECONDS * sfreq);
  times = Array.from({ length }, (_, i) => (i + 1) / sfreq - SECONDS);
  rows = names.map(() => Array(length).fill(null));
  const scales = Object.entries(spacings).map(([type, size]) => `${size} µV of ${type.toUpperCase()}`);
  byId("scale").textContent =
    `The last ${SECONDS} s. One row is ${scales.join(", ") || "empty: there is no electrode"}`;
  const options = {
    width: Math.min(innerWidth - 60, 1100),
    height: Math.max(80 + 50 * names.length, 260),
    padding: [20, 20, 0, 0],
    legend: { show: false },
    cursor: { show: false },
    scales: { x: { time: false }, y: { range: [-names.length, 1] } },
    axes: [
      {},
      {
        size: 110,
        splits: () => names.map((_, c) => -c).reverse(),
        filter: (all) => all,
        values: () => names.toReversed(),
      },
    ],
    series: [{}, ...names.map(() => ({ stroke: "#1f5fa8" }))],
    hooks: { draw: [drawMarks] },
  };
  return new uPlot(options, [times, ...rows], byId("traces"));
}

/** About its mean, since the filters leave channels other than EEG as they are. */
function placed(row, c) {
  const known = row.filter((value) => value !== null);
  const mean = known.reduce((sum, value) => sum + value, 0) / known.length;
  return row.map((value) => (value === null ? null : value - mean - c));
}

function show(id, ...children) {
  byId(id).replaceChildren(...children);
  byId(id).parentElement.hidden = false;
}

function showPower({ bands, shares }) {
  show("bands");
  for (const [b, band] of bands.entries()) {
    const row = byId("bands").insertRow();
    const meter = Object.assign(document.createElement("meter"), { value: shares[b] });
    for (const content of [band, meter, `${Math.round(100 * shares[b])}%`]) row.insertCell().append(content);
  }
}

function showContact({ names, values }) {
  const lights = names.map((name, c) => {
    const state = values[c] > 0.7 ? "good" : values[c] > 0.3 ? "fair" : "poor";
    return Object.assign(document.createElement("li"), { className: state, textContent: `${name} ${state}` });
  });
  show("contact", ...lights);
}

const events = new EventSource("events");
events.onerror = () => byId("status").replaceChildren("The daemon has stopped");
events.onmessage = ({ data }) => {
  const { traces, triggers, blinks, contact, power, rate, seconds, lost } = JSON.parse(data);
  plot ??= makePlot(traces);
  rows = rows.map((row, c) => row.concat(traces.rows[c]).slice(-times.length));
  now = traces.end;
  marks = [...marks, ...triggers, ...(blinks ?? [])].filter(({ time }) => Math.abs(now - time) < SECONDS);
  blinkCount += blinks?.length ?? 0;
  if (blinks) show("blinks", `${blinkCount} seen`);
  else if (contact) show("blinks", "Learning: blink a few times");
  if (contact) showContact(contact);
  if (power) showPower(power);
  if (rate !== undefined) show("rate", rate === null ? "Unknown" : `${Math.round(rate)} a minute`);
  byId("status").textContent = `${Math.floor(seconds)} s received, ${lost} samples lost`;
};
setInterval(() => plot?.setData([times, ...rows.map(placed)]), 50);
