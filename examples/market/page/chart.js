// A candlestick chart. uPlot keeps the scales and axes, and `draw` paints what lies between them.
import uPlot from "/uplot.js";

const HEIGHT = 170;
/** Of the height, for the greatest volume. */
const VOLUME_SHARE = 0.3;
const SPAN_MS = { first: 15_000, full: 60_000 };

const theme = getComputedStyle(document.documentElement);
const color = (name) => theme.getPropertyValue(`--${name}`);

export const clockTime = (time) => new Date(time).toLocaleTimeString("en-GB");

function draw(plot, { bars, stats, breakouts, crashes }) {
  const { ctx, bbox } = plot;
  const x = (time) => Math.round(plot.valToPos(time, "x", true));
  const y = (price) => Math.round(plot.valToPos(price, "y", true));
  const pixel = Math.round(devicePixelRatio);
  const box = (name, left, right, top, bottom) => {
    ctx.fillStyle = color(name);
    ctx.fillRect(left, top, right - left, Math.max(pixel, bottom - top));
  };
  ctx.save();
  ctx.beginPath();
  ctx.rect(bbox.left, bbox.top, bbox.width, bbox.height);
  ctx.clip();

  if (stats.count > 0) {
    const right = bbox.left + bbox.width;
    box("band", bbox.left, right, y(stats.quantiles[0.95]), y(stats.quantiles[0.05]));
    for (let left = bbox.left; left < right; left += 10 * pixel) {
      box("mean", left, left + 6 * pixel, y(stats.weightedMean), y(stats.weightedMean));
    }
  }
  for (const { time } of crashes) {
    box("warn", x(time) - pixel, x(time) + pixel, bbox.top, bbox.top + bbox.height);
  }
  for (const time of breakouts) {
    box("alert", x(time) - pixel, x(time) + pixel, bbox.top, bbox.top + bbox.height);
  }
  const floor = bbox.top + bbox.height;
  const perUnit = (VOLUME_SHARE * bbox.height) / Math.max(1, ...bars.map(({ weight }) => weight));
  for (const { start, end, open, high, low, close, weight } of bars) {
    const trend = close >= open ? "up" : "down";
    const middle = x((start + end) / 2);
    const half = Math.round((x(end) - x(start)) * 0.3);
    const [top, bottom] = [y(Math.max(open, close)), y(Math.min(open, close))];
    box(
      "volume",
      middle - half,
      middle + pixel + half,
      floor - Math.round(weight * perUnit),
      floor,
    );
    box(trend, middle, middle + pixel, y(high), y(low));
    box(trend, middle - half, middle + pixel + half, top, bottom);
  }
  ctx.restore();
}

/** Puts a chart into `element`, and returns the function that updates it. */
export function createChart(element) {
  let shown;
  const axis = {
    stroke: color("muted"),
    font: `11px ${getComputedStyle(element).fontFamily}`,
    grid: { stroke: color("line"), width: 1 },
    ticks: { show: false },
  };
  const edge = { paths: () => null, points: { show: false } };
  const options = {
    width: element.clientWidth,
    height: HEIGHT,
    ms: 1,
    padding: [10, 0, 0, 0],
    legend: { show: false },
    cursor: { show: false },
    series: [{}, edge, edge],
    axes: [
      { ...axis, size: 20, space: 110, values: (_plot, times) => times.map(clockTime) },
      { ...axis, size: 52, side: 1, values: (_plot, all) => all.map((each) => each.toFixed(2)) },
    ],
    hooks: { draw: [(plot) => shown && draw(plot, shown)] },
  };
  const plot = new uPlot(options, [[], [], []], element);
  addEventListener("resize", () => plot.setSize({ width: element.clientWidth, height: HEIGHT }));

  return (view) => {
    shown = view;
    const { bars, now } = view;
    const columns = ["start", "low", "high"].map((field) => bars.map((bar) => bar[field]));
    const min = Math.max(bars[0]?.start ?? now, now - SPAN_MS.full);
    plot.batch(() => {
      plot.setData(columns);
      plot.setScale("x", { min, max: Math.max(now + 1000, min + SPAN_MS.first) });
    });
  };
}
