// What the interactive charts share: loading Plotly, a period axis, and zooming by keyboard.

import { address } from "../api.js";
import { el } from "../dom.js";
import { number, withUnit } from "../format.js";
import { ErrorBox, button } from "../widgets.js";

const CONFIG = { displayModeBar: false, doubleClick: "reset", showTips: false };
const POINT_REACH_PX = 9;
let loading = null;

function loadPlotly() {
  loading ??= new Promise((resolve, reject) => {
    const onerror = () => {
      loading = null;
      reject(new Error("The plotting library could not be loaded. Reload the page."));
    };
    document.head.append(
      el("script", { src: address("static/libraries/plotly.js"), onload: resolve, onerror }),
    );
  });
  return loading;
}

export const isNarrow = () => innerWidth < 640;

const HOVER_LINE = /.{1,44}(?=\s|$)|\S{44}/gsu;

/** Lines of text for a hover label. Plotly reads tags in its text, and wraps none of it. */
export const hoverLines = (...lines) =>
  lines
    .filter(Boolean)
    .flatMap((line) => (isNarrow() ? line.match(HOVER_LINE) : line))
    .map((line) => line.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;"))
    .join("<br>");

/** At most `most` round numbers for a logarithmic axis whose ends are these powers of ten. */
export function logTicks(ends, most) {
  const [from, to] = [Math.min(...ends), Math.max(...ends)];
  const [low, high] = [10 ** from, 10 ** to];
  const multiples = (factors, units) =>
    units
      .flatMap((unit) => factors.map((f) => f * unit))
      .filter((x) => x >= low * (1 - 1e-9) && x <= high * (1 + 1e-9));
  const run = (first, length) => Array.from({ length }, (_, index) => first + index);
  if (high / low < 4) {
    const rough = (high - low) / Math.max(2, most - 2);
    const step = [1, 2, 5, 10]
      .map((f) => f * 10 ** Math.floor(Math.log10(rough)))
      .find((s) => s >= rough);
    return multiples(run(Math.floor(low / step), most + 2), [step]);
  }
  const decades = run(Math.floor(from), Math.ceil(to - from) + 2).map((power) => 10 ** power);
  const ladders = [[1, 2, 3, 5, 7], [1, 2, 5], [1, 3], [1]].map((factors) =>
    multiples(factors, decades),
  );
  const stride = Math.ceil(ladders.at(-1).length / most);
  return (
    ladders.find((ticks) => ticks.length <= most) ??
    ladders.at(-1).filter((_, index) => index % stride === 0)
  );
}

export const axis = (title, more) => ({
  title: {
    text: isNarrow() && title.length > 30 ? title.replace(" (", "<br>(") : title,
    standoff: 8,
    font: { size: 14 },
  },
  automargin: true,
  showline: true,
  linecolor: "#5a6672",
  gridcolor: "#e9edf1",
  zeroline: false,
  ticks: "outside",
  exponentformat: "none",
  ...more,
});

export const periodAxis = (unit, low, high) =>
  axis(withUnit("Period", unit ?? "age units"), {
    type: "log",
    range: [Math.log10(low), Math.log10(high)],
  });

export class Chart {
  #errors = new ErrorBox();
  #describe;

  /** `describe()` gives Plotly's `data` and `layout`. The buttons zoom along the x axis. */
  constructor(name, describe, signal, ...tools) {
    this.#describe = describe;
    this.canvas = el("div.chart", { role: "img", "aria-label": name });
    const move = (text, label, scale, shift) =>
      button(text, () => this.#move(scale, shift), { look: "repeats", label });
    this.node = el(
      "div.stack",
      this.#errors.node,
      this.canvas,
      el(
        "div.row",
        move("+", "Zoom in", 0.5, 0),
        move("−", "Zoom out", 2, 0),
        move("←", "Move left", 1, -0.25),
        move("→", "Move right", 1, 0.25),
        button("Reset view", () => this.draw()),
        tools,
        el("span.muted.for-mouse", "Drag to zoom; point for the numbers."),
      ),
    );
    this.#start(signal).catch((error) => this.#errors.show(error));
  }

  async draw() {
    if (!window.Plotly) return;
    const { data, layout } = this.#describe();
    const shared = {
      font: { family: getComputedStyle(this.canvas).fontFamily, size: 13, color: "#1b2630" },
      margin: { l: 10, r: 14, t: 14, b: 10 },
      showlegend: false,
      hovermode: "closest",
      hoverlabel: {
        bgcolor: "#fff",
        bordercolor: "#5a6672",
        font: { color: "#1b2630" },
        align: "left",
      },
      // A finger on the chart must still scroll the page.
      dragmode: matchMedia("(pointer: coarse)").matches ? false : "zoom",
    };
    await Plotly.react(this.canvas, data, { ...shared, ...layout }, CONFIG);
    await this.#placeTicks();
  }

  async #start(signal) {
    await loadPlotly();
    if (signal.aborted) return;
    await this.draw();
    this.canvas.on("plotly_relayout", () => this.#placeTicks());
    this.canvas.on("plotly_beforehover", (event) => !this.#labelPointNear(event));
    const resizing = new ResizeObserver(
      () => this.canvas.offsetWidth && Plotly.Plots.resize(this.canvas),
    );
    resizing.observe(this.canvas);
    signal.addEventListener("abort", () => {
      resizing.disconnect();
      Plotly.purge(this.canvas);
    });
  }

  #move(scale, shift) {
    if (!this.canvas.layout) return;
    const [from, to] = this.canvas.layout.xaxis.range;
    const [centre, half] = [(from + to) / 2 + shift * (to - from), (scale * (to - from)) / 2];
    const home = this.#describe().layout.xaxis.range;
    const beyond = Math.abs(half) > Math.abs(home[1] - home[0]) / 2;
    Plotly.relayout(this.canvas, { "xaxis.range": beyond ? home : [centre - half, centre + half] });
  }

  /** Plotly favours a curve that passes through a marker, but the marker is what is meant. */
  #labelPointNear({ target, clientX, clientY }) {
    const { left, bottom, width, height } = target.getBoundingClientRect();
    const share = (value, { type, range: [from, to] }) =>
      ((type === "log" ? Math.log10(value) : value) - from) / (to - from);
    const { xaxis, yaxis } = this.canvas.layout;
    let [nearest, least] = [null, POINT_REACH_PX];
    for (const [curveNumber, { mode, x, y }] of this.canvas.data.entries()) {
      if (mode !== "markers") continue;
      for (const pointNumber of x.keys()) {
        const distance = Math.hypot(
          left + width * share(x[pointNumber], xaxis) - clientX,
          bottom - height * share(y[pointNumber], yaxis) - clientY,
        );
        if (distance <= least) [nearest, least] = [{ curveNumber, pointNumber }, distance];
      }
    }
    if (nearest) Plotly.Fx.hover(this.canvas, [nearest]);
    return Boolean(nearest);
  }

  // Plotly's own labels on a log axis write 20 and 200 both as 2.
  async #placeTicks() {
    const room = { xaxis: this.canvas.offsetWidth / 60, yaxis: this.canvas.offsetHeight / 45 };
    const changes = {};
    for (const [name, most] of Object.entries(room)) {
      const { type, range, tickvals } = this.canvas.layout[name];
      const ticks = type === "log" && logTicks(range, Math.max(3, Math.floor(most)));
      if (!ticks || String(ticks) === String(tickvals)) continue;
      changes[`${name}.tickvals`] = ticks;
      changes[`${name}.ticktext`] = ticks.map((tick) => number(tick, 12));
    }
    if (Object.keys(changes).length) await Plotly.relayout(this.canvas, changes);
  }
}

/** The key to a chart: pairs of a swatch's class and its meaning. As text, it wraps on a phone. */
export const legend = (entries) =>
  el(
    "ul.legend",
    entries.map(([look, text]) => el("li", el(`span.swatch.${look}`), text)),
  );

/** The colours are the style sheet's, so that the key and the chart cannot disagree. */
export const colour = (name) =>
  getComputedStyle(document.documentElement).getPropertyValue(`--${name}`);
