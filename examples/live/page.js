const [SECONDS, SPACING] = [5, 100];
const byId = (id) => document.getElementById(id);
let plot;
let columns;

function makePlot({ names, sfreq }) {
  const length = Math.round(SECONDS * sfreq);
  columns = [
    Array.from({ length }, (_, i) => (i + 1) / sfreq - SECONDS),
    ...names.map(() => Array(length).fill(null)),
  ];
  const options = {
    width: Math.min(innerWidth - 60, 1100),
    height: 60 + 45 * names.length,
    legend: { show: false },
    cursor: { show: false },
    scales: { x: { time: false }, y: { range: [-SPACING * names.length, SPACING] } },
    axes: [
      {},
      {
        size: 80,
        splits: () => names.map((_, c) => -SPACING * c).reverse(),
        filter: (all) => all,
        values: () => names.toReversed(),
      },
    ],
    series: [{}, ...names.map(() => ({ stroke: "#1f5fa8" }))],
  };
  return new uPlot(options, columns, byId("traces"));
}

function showPower({ bands, shares }) {
  byId("bands").replaceChildren();
  for (const [b, band] of bands.entries()) {
    const row = byId("bands").insertRow();
    const meter = Object.assign(document.createElement("meter"), { value: shares[b] });
    for (const content of [band, meter, `${Math.round(100 * shares[b])}%`]) row.insertCell().append(content);
  }
}

const events = new EventSource("events");
events.onerror = () => byId("status").replaceChildren("The daemon has stopped");
events.onmessage = ({ data }) => {
  const { traces, power, rate, seconds, lost } = JSON.parse(data);
  plot ??= makePlot(traces);
  for (const [c, row] of traces.rows.entries())
    columns[c + 1] = columns[c + 1].concat(row.map((value) => value - SPACING * c)).slice(-columns[0].length);
  if (power) showPower(power);
  byId("rate").textContent =
    rate === undefined ? "No ECG channel" : rate === null ? "Unknown" : `${Math.round(rate)} a minute`;
  byId("status").textContent = `${Math.floor(seconds)} s received, ${lost} samples lost`;
};
setInterval(() => plot?.setData(columns), 50);
