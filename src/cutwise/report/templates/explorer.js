// The explorer's controls and pictures. Users' text reaches the page only as textContent.

const root = document.getElementById("explorer");
const part = (name) => root.querySelector(`[data-part="${name}"]`);
const SVG = "http://www.w3.org/2000/svg";
const STEPS = { ArrowLeft: -1, ArrowDown: -1, ArrowRight: 1, ArrowUp: 1, PageDown: -10, PageUp: 10 };
const ENDS = { Home: -Infinity, End: Infinity };
const mostThresholds = data.colours.length - 1;

// In the order of the controls, which while a number is half typed need not be rising.
let values = [];
const rising = () => [...new Set(values)].sort((a, b) => a - b);

function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

function setAll(target, attributes) {
  for (const [name, value] of Object.entries(attributes)) target.setAttribute(name, value);
  return target;
}

const shape = (tag, attributes) => setAll(document.createElementNS(SVG, tag), attributes);
const across = (value) => `${100 * placeOf(value)}%`;

// The pictures are drawn in a square of side 1, which the page stretches.
function histogramPath() {
  const places = edges.map(placeOf);
  const heights = data.axis.shares.map((share, bin) => share / (places[bin + 1] - places[bin]));
  const [tallest, second] = [...heights].sort((a, b) => b - a);
  // A value as common as zero counts would flatten everything else.
  const isCut = second > 0 && tallest > 3 * second;
  if (isCut) {
    const share = percentText(data.axis.shares[heights.indexOf(tallest)]);
    part("cut-off").textContent = `The tallest bar, which holds ${share} of the time, is cut off.`;
  }
  const top = isCut ? 1.3 * second : tallest;
  const steps = heights.map((height, bin) => `V${1 - Math.min(1, height / top)}H${places[bin + 1]}`);
  return `M0 1${steps.join("")}V1Z`;
}

function drawHistogram(thresholds, colours) {
  const ends = [0, ...thresholds.map(placeOf), 1];
  const bands = colours.map((fill, at) => shape("rect", { x: ends[at], width: ends[at + 1] - ends[at], height: 1, fill }));
  part("bands").replaceChildren(...bands);
}

function drawBars(thresholds, colours) {
  const outlines = [...thresholds.map(nodeOf), nodeCount - 1].map((node, range) => {
    const steps = subjectsBelow.map((below, row) => `H${below[node]}V${(row + 1) / subjectsBelow.length}`);
    return shape("path", { d: `M0 0${steps.join("")}H0Z`, fill: colours[range] });
  });
  part("stacks").replaceChildren(...outlines.reverse());
  const height = 100 / subjectsBelow.length;
  Object.assign(part("chosen").style, { top: `${height * part("subject").value}%`, height: `${height}%` });
}

function writeTimes(thresholds, colours) {
  const chosen = part("subject").value;
  const columns = [...data.columns, [`Subject ${data.names[chosen]}`, subjectsBelow[chosen]]];
  const times = columns.map(([, below]) => timesOf(below, thresholds));
  const heads = columns.map(([name]) => element("th", { className: "number wraps", scope: "col" }, name));
  part("head").replaceChildren(part("head").firstElementChild, ...heads);
  const rows = rangeLabels(thresholds).map((label, range) => {
    const swatch = element("span", { className: "swatch" });
    swatch.style.background = colours[range];
    const cells = times.map((each) => element("td", { className: "number" }, percentText(each[range])));
    return element("tr", {}, element("td", {}, swatch, label), ...cells);
  });
  part("times").replaceChildren(...rows);
}

function writeLoss(thresholds) {
  const loss = lossOf(thresholds);
  const best = data.best[Math.min(thresholds.length, data.best.length - 1)];
  const lowest = lossOf(best);
  const which = `${best.length} threshold${best.length === 1 ? "" : "s"}${data.isThinned ? " here" : ""}`;
  const theirs = `the lowest for ${which}, ${lossText(lowest)} at ${best.join(", ")}`;
  const ratio = loss / lowest;
  let verdict = `${percentText(Math.abs(ratio - 1))} ${ratio > 1 ? "above" : "below"} ${theirs}`;
  if (ratio >= 2) verdict = `${ratio.toLocaleString("en-US", { maximumFractionDigits: 1 })} times ${theirs}`;
  if (!lowest) verdict = `above ${theirs}`;
  if (Math.abs(loss - lowest) <= 1e-9 * lowest) verdict = `the lowest for ${which}`;
  part("loss").textContent = lossText(loss);
  part("verdict").textContent = verdict;
  part("least").style.width = `${loss > lowest ? 100 / ratio : 100}%`;
}

function draw() {
  const thresholds = rising();
  const colours = data.colours[thresholds.length];
  values.forEach((value, place) => {
    const handle = part("handles").children[place];
    handle.style.left = across(value);
    handle.firstElementChild.textContent = value;
    const limits = [Math.min(value, stops[0]), Math.max(value, stops[stops.length - 1])];
    setAll(handle, { "aria-valuenow": value, "aria-valuemin": limits[0], "aria-valuemax": limits[1] });
  });
  drawHistogram(thresholds, colours);
  drawBars(thresholds, colours);
  writeTimes(thresholds, colours);
  writeLoss(thresholds);
  const { separator, nothing } = root.dataset;
  for (const gap of root.querySelectorAll(".thresholds")) gap.textContent = thresholds.join(separator) || nothing;
}

const inputs = () => [...part("fields").querySelectorAll("input")];

function settle(remark = "") {
  inputs().forEach((input, place) => (input.value = values[place]));
  part("remark").textContent = remark;
  draw();
}

// A threshold that is dragged or stepped stays between its neighbours.
function stopsFor(place) {
  const [low, high] = [values[place - 1] ?? -Infinity, values[place + 1] ?? Infinity];
  return stops.filter((stop) => stop > low && stop < high);
}

function moveTo(place, value) {
  values[place] = value ?? values[place];
  settle();
}

function step(place, count) {
  const onward = stopsFor(place).filter((stop) => (stop - values[place]) * count > 0);
  if (count < 0) onward.reverse();
  moveTo(place, onward[Math.min(Math.abs(count), onward.length) - 1]);
}

function dragTo(place, event) {
  const box = part("handles").getBoundingClientRect();
  const open = stopsFor(place);
  if (open.length) moveTo(place, nearest(open, valueAt((event.clientX - box.left) / box.width)));
}

function handleFor(place) {
  const handle = element("div", { className: "handle", tabIndex: 0 }, element("span"));
  setAll(handle, { role: "slider", "aria-label": `Threshold ${place + 1}` });
  // So that a handle that is taken by its edge does not jump.
  let offset = 0;
  handle.onpointerdown = (event) => {
    const box = handle.getBoundingClientRect();
    offset = event.clientX - box.left - box.width / 2;
    handle.setPointerCapture(event.pointerId);
  };
  handle.onpointermove = (event) => {
    if (handle.hasPointerCapture(event.pointerId)) dragTo(place, { clientX: event.clientX - offset });
  };
  handle.onkeydown = (event) => {
    const count = STEPS[event.key] ?? ENDS[event.key];
    if (!count || event.altKey || event.ctrlKey || event.metaKey) return;
    event.preventDefault();
    step(place, count * (event.shiftKey ? 10 : 1));
  };
  return handle;
}

function fieldFor(place) {
  const input = element("input", { type: "number", step: "any" });
  setAll(input, { "aria-label": `Threshold ${place + 1}` });
  // The value before the typing began, for when that ends in no number.
  let before = null;
  const scored = (value) => (isScored(value) ? value : nearest(stops, value));

  function accept() {
    if (before === null) return;
    const typed = input.valueAsNumber;
    let remark = "";
    if (!Number.isFinite(typed)) remark = `That is no number, so the threshold stays at ${before}.`;
    else if (values.some((value, other) => other !== place && value === scored(typed))) {
      remark = `There is a threshold at ${scored(typed)} already, so this one stays at ${before}.`;
    }
    values[place] = remark ? before : scored(typed);
    if (!remark && !isScored(typed)) remark = `${typed} is no stop on this page. The nearest is ${scored(typed)}.`;
    before = null;
    values = rising();
    settle(remark);
  }

  input.oninput = () => {
    before ??= values[place];
    const typed = input.valueAsNumber;
    if (!Number.isFinite(typed)) return;
    values[place] = scored(typed);
    part("remark").textContent = isScored(typed) ? "" : `Shown for the nearest stop, ${values[place]}.`;
    draw();
  };
  input.onblur = accept;
  input.onkeydown = (event) => {
    if (event.key === "Enter") accept();
    if (!STEPS[event.key] || ["ArrowLeft", "ArrowRight"].includes(event.key)) return;
    event.preventDefault();
    accept();
    step(place, STEPS[event.key] * (event.shiftKey ? 10 : 1));
  };
  const remove = element("button", { type: "button", title: "Remove this threshold" }, "×");
  setAll(remove, { "aria-label": `Remove threshold ${place + 1}` });
  remove.onclick = () => {
    start(values.filter((_, other) => other !== place));
    part("add").focus();
  };
  return element("span", { className: "field" }, input, remove);
}

function start(thresholds) {
  values = [...thresholds];
  part("handles").replaceChildren(...values.map((_, place) => handleFor(place)));
  part("fields").replaceChildren(...values.map((_, place) => fieldFor(place)));
  part("add").disabled = values.length >= mostThresholds || stops.every((stop) => values.includes(stop));
  settle();
}

// A new threshold goes where it lowers the loss most.
part("add").onclick = () => {
  const open = stops.filter((stop) => !values.includes(stop));
  const sets = open.map((stop) => [...values, stop].sort((a, b) => a - b));
  const losses = sets.map(lossOf);
  start(sets[losses.indexOf(Math.min(...losses))]);
};
part("best").onclick = () => start(data.best[Math.min(values.length, data.best.length - 1)]);
part("best").before(
  ...data.sets.map(([name, each]) => element("button", { type: "button", onclick: () => start(each) }, name)),
);

part("subject").append(...data.names.map((name, row) => element("option", { value: row }, name)));
part("subject").value = Math.floor(data.names.length / 2);
part("subject").onchange = draw;
part("bars").onclick = (event) => {
  const box = part("bars").getBoundingClientRect();
  const row = Math.floor(((event.clientY - box.top) / box.height) * data.names.length);
  part("subject").value = Math.min(Math.max(row, 0), data.names.length - 1);
  draw();
};

for (const [value, text] of data.axis.ticks) {
  part("ticks").appendChild(element("span", {}, text)).style.left = across(value);
}
part("outline").setAttribute("d", histogramPath());
start(data.sets[0][1]);
root.hidden = false;
document.getElementById("explorer-absent").hidden = true;
