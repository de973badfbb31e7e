// The page's only script. It draws what zoom-data.ts packs, and fetches nothing.

import { html } from "./markup";

export const ZOOM_SCRIPT = html`
  (async (root) => {
    if (!root) return;
    const [LEFT, RIGHT, TOP, BOTTOM, NO_VALUE] = [112, 64, 12, 22, 65535];
    const [channels, layers] = [root.dataset.channels, root.dataset.layers].map((text) => JSON.parse(text));
    const packed = Uint8Array.from(atob(root.dataset.samples.replaceAll(".", "N")), (byte) => byte.charCodeAt(0));
    const stream = new Blob([packed]).stream().pipeThrough(new DecompressionStream("deflate"));
    const steps = new Uint16Array(await new Response(stream).arrayBuffer());
    let offset = 0;
    for (const layer of layers) {
      layer.rows = layer.scales.map((scale) => {
        const [lows, heights] = [0, 1].map(() => steps.subarray(offset, (offset += layer.width)));
        for (let k = 1; k < lows.length; k++) lows[k] += lows[k - 1];
        return { ...scale, lows, heights };
      });
    }
    const [whole, ...stretches] = layers;
    const [canvas, output] = ["canvas", "output"].map((name) => root.querySelector(name));
    const pen = canvas.getContext("2d");
    const pitch = Math.max(26, Math.min(90, Math.floor(520 / channels.length)));
    const bottom = TOP + pitch * channels.length;
    const secondsOf = ({ from, to, width }) => (to - from) / width;
    const shortest = Math.min(1, 50 * secondsOf(layers.at(-1)));
    let [from, to, width] = [0, whole.to, 0];
    const xOf = (time) => LEFT + (width * (time - from)) / (to - from);
    const timeOf = ({ offsetX }) => from + ((to - from) * Math.min(Math.max(offsetX - LEFT, 0), width)) / width;
    const colour = (name) => getComputedStyle(root).getPropertyValue("--" + name);

    function clock(time) {
      const text = new Date(Math.round(1000 * time)).toISOString().slice(13, 23).replace(/([.]000|0{1,2})$/, "");
      return Math.floor((time + 0.0005) / 3600) + text;
    }

    function quantity(value, unit) {
      const isScaled = value > 0 && ["V", "T", "T/m", "S"].includes(unit);
      const power = isScaled ? Math.min(Math.max(Math.ceil(-Math.log10(value) / 3), 0), 5) : 0;
      return Number((value * 1000 ** power).toPrecision(2)) + " " + " mµnpf"[power].trim() + unit;
    }

    // The layers side by side: each stretch, and the whole recording between them.
    const pieces = [];
    for (const stretch of [...stretches, { from: whole.to, to: whole.to }]) {
      pieces.push([whole, pieces.at(-1)?.[2] ?? 0, stretch.from]);
      if (stretch.rows) pieces.push([stretch, stretch.from, stretch.to]);
    }

    // A channel's columns in view, joined where they share a pixel.
    function columnsOf(c) {
      const columns = [];
      for (const [layer, start, end] of pieces) {
        const { low, step, lows, heights } = layer.rows[c];
        const seconds = secondsOf(layer);
        const [a, b] = [Math.max(start, from), Math.min(end, to)];
        const last = Math.min(Math.ceil((b - layer.from) / seconds), layer.width) - 1;
        for (let k = Math.floor((a - layer.from) / seconds); a < b && k <= last; k++) {
          if (heights[k] === NO_VALUE) continue;
          const [left, right] = [Math.max(layer.from + k * seconds, a), Math.min(layer.from + (k + 1) * seconds, b)].map(xOf);
          const [min, max] = [low + step * lows[k], low + step * (lows[k] + heights[k])];
          const before = columns.at(-1);
          if (before && Math.floor(before.left) === Math.floor(left) && right - left < 1)
            Object.assign(before, { right, min: Math.min(before.min, min), max: Math.max(before.max, max) });
          else columns.push({ left, right, min, max, isSample: layer !== whole || stretches.length === 0 });
        }
      }
      return columns;
    }

    function drawChannel({ name, unit }, c) {
      const columns = columnsOf(c);
      const middle = TOP + (c + 0.5) * pitch;
      const quantile = (key, share) =>
        Float64Array.from(columns, (column) => column[key]).sort()[Math.round(share * (columns.length - 1))] ?? 0;
      // In a long view, a rare artefact may leave its row rather than flatten the rest.
      const spared = to - from > 30 ? 0.03 : 0;
      const [min, max] = [quantile("min", spared), quantile("max", 1 - spared)];
      const size = 1.15 * (max - min);
      const yOf = (value) => middle - pitch * Math.min(Math.max((value - (min + max) / 2) / (size || 1e-30), -0.9), 0.9);
      pen.fillStyle = colour("ink");
      pen.textAlign = "right";
      pen.fillText(name, LEFT - 8, middle);
      pen.fillStyle = colour("dim");
      pen.textAlign = "left";
      pen.fillText(size > 0 ? quantity(size, unit) : "flat", LEFT + width + 8, middle);
      pen.fillStyle = pen.strokeStyle = colour(c % 2 ? "after" : "before");
      pen.beginPath();
      columns.forEach(({ left, right, min, max, isSample }, i) => {
        const isJoined = i > 0 && left - columns[i - 1].right < 1;
        pen.globalAlpha = right - left > 3 ? 0.45 : 1;
        if (!isSample && right - left > 3) return pen.fillRect(left, yOf(max), right - left, yOf(min) - yOf(max) + 1);
        pen[isJoined && (isSample === columns[i - 1].isSample) ? "lineTo" : "moveTo"](left, yOf(i % 2 ? min : max));
        pen.lineTo(left, yOf(i % 2 ? max : min));
      });
      pen.globalAlpha = 1;
      pen.stroke();
    }

    function draw() {
      width = Math.max(root.clientWidth - LEFT - RIGHT, 50);
      canvas.width = root.clientWidth * devicePixelRatio;
      canvas.height = (bottom + BOTTOM) * devicePixelRatio;
      pen.scale(devicePixelRatio, devicePixelRatio);
      Object.assign(pen, { font: "11px system-ui, sans-serif", textBaseline: "middle", textAlign: "center", lineJoin: "round" });
      const ticks = [0.001, 0.005, 0.02, 0.1, 0.2, 0.5, 1, 2, 5, 10, 30, 60, 120, 300, 600, 1800, 3600, 7200, 21600];
      const least = ((to - from) * 90) / width;
      const tick = ticks.find((seconds) => seconds >= least) ?? 86400 * Math.ceil(least / 86400);
      for (let i = Math.ceil(from / tick); i * tick <= to; i++) {
        pen.fillStyle = colour("rule");
        pen.fillRect(xOf(i * tick), TOP, 1, bottom - TOP);
        pen.fillStyle = colour("dim");
        pen.fillText(clock(i * tick), xOf(i * tick), bottom + BOTTOM / 2);
      }
      channels.forEach(drawChannel);
      pen.fillStyle = colour("event");
      for (const stretch of stretches) {
        const [left, right] = [Math.max(stretch.from, from), Math.min(stretch.to, to)].map(xOf);
        if (left < right) pen.fillRect(left, 0, Math.max(right - left, 3), 6);
      }
      output.value = clock(from) + " to " + clock(to);
    }

    function show(middle, span) {
      const length = Math.min(Math.max(span, shortest), whole.to);
      from = Math.min(Math.max(middle - length / 2, 0), whole.to - length);
      to = from + length;
      draw();
    }

    function showNext(middle, span) {
      const next = stretches.find((stretch) => stretch.from > (span < whole.to ? middle : -1)) ?? stretches[0];
      show((next.from + next.to) / 2, next.to - next.from);
    }

    const actions = {
      all: (middle) => show(middle, whole.to),
      out: (middle, span) => show(middle, span * 3),
      in: (middle, span) => show(middle, span / 3),
      earlier: (middle, span) => show(middle - 0.8 * span, span),
      later: (middle, span) => show(middle + 0.8 * span, span),
      next: showNext,
    };
    root.onclick = ({ target }) => actions[target.name]?.((from + to) / 2, to - from);
    canvas.onpointerdown = (down) => {
      const start = timeOf(down);
      const picture = pen.getImageData(0, 0, canvas.width, canvas.height);
      canvas.setPointerCapture(down.pointerId);
      canvas.onpointermove = (event) => {
        pen.putImageData(picture, 0, 0);
        pen.fillStyle = "#8884";
        pen.fillRect(xOf(start), TOP, xOf(timeOf(event)) - xOf(start), bottom - TOP);
      };
      canvas.onpointerup = canvas.onpointercancel = (up) => {
        canvas.onpointermove = canvas.onpointerup = canvas.onpointercancel = null;
        if (up.type === "pointercancel" || Math.abs(up.offsetX - down.offsetX) < 3) draw();
        else show((start + timeOf(up)) / 2, Math.abs(timeOf(up) - start));
      };
    };
    addEventListener("resize", draw);
    matchMedia("(prefers-color-scheme: dark)").onchange = draw;
    draw();
  })(document.getElementById("zoom"));
`;
