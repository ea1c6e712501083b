// The explorer's arithmetic. A node is the place of a stop; the node after the last lies above all readings.

const data = JSON.parse(document.getElementById("explorer-data").textContent);
const stops = data.stops;
const nodeCount = stops.length + 1;

// Each cost is the first six bytes of a big-endian double.
const costBytes = atob(data.costs);
const oneCost = new DataView(new ArrayBuffer(8));

function cost(from, to) {
  if (from === to) return 0;
  const start = 6 * (from * nodeCount - (from * (from + 1)) / 2 + to - from - 1);
  for (let byte = 0; byte < 6; byte++) oneCost.setUint8(byte, costBytes.charCodeAt(start + byte));
  return oneCost.getFloat64(0);
}

// A reading that equals a threshold lies above it.
function nodeOf(value) {
  const node = data.ceilings.findIndex((ceiling) => value <= ceiling);
  return node < 0 ? nodeCount - 1 : node;
}

function isScored(value) {
  const floor = data.floors[nodeOf(value)];
  return floor === null || value > floor;
}

function nearest(values, target) {
  return values.reduce((best, value) => (Math.abs(value - target) < Math.abs(best - target) ? value : best));
}

function betweenNodes(thresholds, measure) {
  const nodes = [0, ...thresholds.map(nodeOf), nodeCount - 1];
  return nodes.slice(1).map((node, place) => measure(nodes[place], node));
}

function lossOf(thresholds) {
  return betweenNodes(thresholds, cost).reduce((sum, each) => sum + each);
}

function timesOf(below, thresholds) {
  return betweenNodes(thresholds, (from, to) => below[to] - below[from]);
}

const subjectsBelow = data.counts.map((counts) => {
  let sum = 0;
  return [0, ...counts.map((count) => (sum += count))].map((below) => below / sum);
});

// From a value to its place along the axis, from 0 to 1, and back.
const { edges, linearTo } = data.axis;
const warp = (value) => (linearTo ? Math.asinh(value / linearTo) : value);
const axisStart = warp(edges[0]);
const axisLength = warp(edges[edges.length - 1]) - axisStart;
const placeOf = (value) => Math.min(1, Math.max(0, (warp(value) - axisStart) / axisLength));

function valueAt(place) {
  const warped = axisStart + place * axisLength;
  return linearTo ? linearTo * Math.sinh(warped) : warped;
}

// The next three write numbers as the rest of the page does.
function lossText(loss) {
  if (loss < 1e-9 || loss >= 1e21) return loss ? loss.toPrecision(2) : "0";
  const digits = Math.max(0, 5 - Number(loss.toExponential(5).split("e")[1]));
  return loss.toLocaleString("en-US", { minimumFractionDigits: digits, maximumFractionDigits: digits });
}

function percentText(share) {
  const text = (100 * share).toFixed(1);
  if (text === "0.0" && share > 0) return "<0.1%";
  return text === "100.0" && share < 1 ? ">99.9%" : `${text}%`;
}

function rangeLabels(thresholds) {
  if (!thresholds.length) return ["all"];
  const { decimals } = data;
  const isOnSteps = decimals !== null && thresholds.every((value) => Number(value.toFixed(decimals)) === value);
  const text = (value) => (isOnSteps ? value.toFixed(decimals) : String(value));
  const inner = thresholds.slice(1).map((high, place) => {
    const low = text(thresholds[place]);
    if (!isOnSteps) return `${low} to <${text(high)}`;
    const last = text(high - 10 ** -decimals);
    return low === last ? low : `${low}${thresholds[0] < 0 ? " to " : "-"}${last}`;
  });
  return [`<${text(thresholds[0])}`, ...inner, `≥${text(thresholds[thresholds.length - 1])}`];
}
