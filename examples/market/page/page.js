// Shows each snapshot that the server streams. Data only ever enters the page as text.
import { clockTime, createChart } from "/chart.js";

const byId = (id) => document.getElementById(id);
const price = (value) => value?.toFixed(2) ?? "–";
const count = (value) => value.toLocaleString("en");

function fill(element, fields) {
  for (const [name, text] of Object.entries(fields)) {
    const target = element.querySelector(`[data-field="${name}"]`);
    if (target.textContent !== text) target.textContent = text;
  }
}

function append(listId, templateId) {
  return byId(listId).appendChild(byId(templateId).content.firstElementChild.cloneNode(true));
}

const cards = new Map();

function showSymbol({ symbol, quote, stats, alert, breakouts, bars }, { now, crashes }) {
  if (!cards.has(symbol)) {
    const card = append("symbols", "symbol");
    cards.set(symbol, { card, updateChart: createChart(card.querySelector(".chart")) });
  }
  const { card, updateChart } = cards.get(symbol);
  fill(card, {
    symbol,
    bid: price(quote?.bid),
    ask: price(quote?.ask),
    breakout: alert.state === "firing" ? `Breakout at ${clockTime(alert.since)}` : "",
    vwap: price(stats.weightedMean),
    volume: count(stats.weight),
    stddev: price(stats.stddev),
    min: price(stats.min),
    max: price(stats.max),
    count: count(stats.count),
  });
  updateChart({ bars, stats, breakouts, now, crashes });
}

function showWorker({ index, state, threadId, actors, restarts }, { crashes }) {
  const row = byId("workers").children[index] ?? append("workers", "worker");
  const crash = crashes.find((each) => each.worker === index);
  fill(row, {
    name: `Worker ${index}`,
    state,
    details: `thread ${threadId ?? "–"} · actors ${actors} · restarts ${restarts}`,
    killed: crash ? `last killed at ${clockTime(crash.time)}` : "",
    action: `Kill worker ${index}`,
  });
  row.querySelector(".state").dataset.state = state;
  const button = row.querySelector("button");
  button.disabled = state !== "running";
  button.onclick = () => fetch(`/workers/${index}/kill`, { method: "POST" });
}

function rejectionRow({ time, symbol, quote, reason }) {
  const row = document.createElement("tr");
  for (const text of [clockTime(time), symbol, price(quote.bid), price(quote.ask), reason]) {
    row.insertCell().textContent = text;
  }
  row.lastChild.className = reason;
  return row;
}

function showConnection(state) {
  const label = byId("connection");
  if (label.dataset.state !== state) label.textContent = label.dataset.state = state;
}

const events = new EventSource("/events");
events.onerror = () => {
  showConnection("disconnected");
  for (const button of document.querySelectorAll("button")) button.disabled = true;
};
events.onmessage = ({ data }) => {
  const view = JSON.parse(data);
  const { workers, accepted, rejected, crashes, deadLetters } = view.status;
  showConnection("live");
  fill(byId("health"), {
    accepted: count(accepted),
    rejected: count(rejected),
    crashes: count(crashes),
    deadLetters: count(deadLetters),
  });
  for (const symbol of view.symbols) showSymbol(symbol, view);
  for (const worker of workers) showWorker(worker, view);
  byId("rejections").replaceChildren(...view.rejections.map(rejectionRow));
};
