const byId = (id) => document.getElementById(id);
const { name, duration, sfreq, chNames, chUnits } = await (await fetch("info")).json();
let [from, to, sizes] = [0, duration, []];
let request;

function clock(time) {
  const text = new Date(Math.round(1000 * time)).toISOString().slice(13, 23);
  return Math.floor((time + 0.0005) / 3600) + text.replace(/(\.000|0{1,2})$/, "");
}

function quantity(value, unit) {
  if (unit === "V") return quantity(1e6 * value, "µV");
  return value === 0 ? "flat" : `${Number(value.toPrecision(2))} ${unit}`;
}

/** A line that goes through each column's minimum and maximum, in row `c`. */
function trace(values, c) {
  const sorted = Float64Array.from(values.filter((value) => value !== null)).sort();
  // In a long view, a rare artefact may leave its row rather than flatten the rest.
  const spared = to - from > 30 ? Math.floor(0.02 * sorted.length) : 0;
  const [low, high] = [sorted.at(spared) ?? 0, sorted.at(-1 - spared) ?? 0];
  sizes[c] = 1.15 * (high - low);
  const place = (value) =>
    Math.min(Math.max((value - (low + high) / 2) / (sizes[c] || 1e-30), -0.9), 0.9) - c;
  return values.map((value) => (value === null ? null : place(value)));
}

async function show(start, end) {
  const span = Math.min(Math.max(end - start, 20 / sfreq), duration);
  from = Math.min(Math.max(start, 0), duration - span);
  to = from + span;
  request?.abort();
  request = new AbortController();
  const width = Math.max(plot.over.clientWidth, 100);
  try {
    const response = await fetch(`overview?tmin=${from}&tmax=${to}&width=${width}`, request);
    if (!response.ok) throw new Error(await response.text());
    const { times, data } = await response.json();
    const rows = chNames.map((_, c) => trace(data.slice(2 * c * width, 2 * (c + 1) * width), c));
    plot.setData([times.flatMap((time) => [time, time]), ...rows]);
    // The rows' heights are axis labels, which new data alone leaves as they are.
    plot.redraw(false, true);
    byId("status").value = `${clock(from)} to ${clock(to)}`;
  } catch (error) {
    if (error.name !== "AbortError") byId("status").value = error.message;
  }
}

const rowAxis = (side, values) => ({
  side,
  size: 110,
  grid: { show: false },
  splits: () => chNames.map((_, c) => -c).reverse(),
  filter: (all) => all,
  values: () => values().toReversed(),
});
const size = () => ({ width: byId("plot").clientWidth, height: 60 + Math.max(560, 28 * chNames.length) });
const options = {
  ...size(),
  legend: { show: false },
  cursor: { y: false, points: { show: false }, drag: { setScale: false } },
  scales: { x: { time: false, range: () => [from, to] }, y: { range: [0.3 - chNames.length, 0.7] } },
  axes: [
    {
      space: 100,
      incrs: [
        0.001, 0.005, 0.02, 0.1, 0.2, 0.5, 1, 5, 10, 30, 60, 300, 600, 1800, 3600, 7200, 21_600, 86_400,
        864_000,
      ],
      values: (_, ticks) => ticks.map(clock),
    },
    rowAxis(3, () => chNames),
    rowAxis(1, () => sizes.map((value, c) => quantity(value, chUnits[c]))),
  ],
  series: [
    {},
    ...chNames.map((_, c) => ({ stroke: c % 2 ? "#1f5fa8" : "#44546a", points: { show: false } })),
  ],
  hooks: {
    setSelect: [
      ({ select: { left, width } }) => {
        if (width > 2) show(plot.posToVal(left, "x"), plot.posToVal(left + width, "x"));
        plot.setSelect({ width: 0, height: 0 }, false);
      },
    ],
  },
};
const plot = new uPlot(options, [[], ...chNames.map(() => [])], byId("plot"));

plot.over.onwheel = (event) => {
  event.preventDefault();
  const at = from + ((to - from) * event.offsetX) / plot.over.clientWidth;
  const factor = event.deltaY > 0 ? 1.5 : 1 / 1.5;
  show(at - (at - from) * factor, at + (to - at) * factor);
};
addEventListener("keydown", ({ key }) => {
  const step = { ArrowLeft: -0.5, ArrowRight: 0.5 }[key] * (to - from);
  if (step) show(from + step, to + step);
});
addEventListener("resize", () => {
  plot.setSize(size());
  show(from, to);
});
byId("all").onclick = () => show(0, duration);
byId("name").textContent = name;
requestAnimationFrame(() => show(0, duration));
