/** The random calls that each series gets. `dice(n)` is a whole number from 0 up to n. */

function point(subject, dice) {
  const value = dice(100) === 0 ? NaN : dice(1020);
  return [value, (subject.serial += 2) - (dice(20) === 0 ? dice(80) : 0)];
}

function sendOrAwait(subject, dice, method, args, send) {
  if (dice(30) === 0) {
    subject.write(method, ...args);
  } else {
    send(...args);
    subject.sent(method, ...args);
  }
}

function writePoints(subject, dice) {
  const { client } = subject;
  if (dice(2000) === 0) {
    subject.write("clear");
  } else if (dice(50) === 0) {
    const points = Array.from({ length: 1 + dice(40) }, () => point(subject, dice));
    client.pushMany(
      points.map(([value]) => value),
      points.map(([, time]) => time),
    );
    for (const each of points) subject.sent("add", ...each);
  } else {
    sendOrAwait(subject, dice, "add", point(subject, dice), client.push.bind(client));
  }
}

function writeTrade(subject, dice) {
  const id = ++subject.serial;
  const args = [{ id, note: `${id};`.repeat(dice(60)) }, dice(100) === 0 ? NaN : id];
  if (dice(2000) === 0) subject.write("clear");
  else sendOrAwait(subject, dice, "add", args, (...sent) => subject.client.push(...sent));
}

function writeQuote(subject, dice) {
  const name = ["lucky", "top", "even"][dice(3)];
  const args = [name, ++subject.serial - (name === "top" ? dice(20) : 0)];
  if (dice(200) === 0) subject.write("pop", name);
  else sendOrAwait(subject, dice, "put", args, (...sent) => subject.client.push(...sent));
}

function writeCommand(subject, dice) {
  const rare = dice(100) === 0 ? ["spoil", "decline"][dice(2)] : undefined;
  const method = rare ?? (dice(20) === 0 ? "reverse" : "post");
  const args = method === "reverse" ? [] : [dice(1000)];
  sendOrAwait(subject, dice, method, args, subject.client.send[method]);
}

const forEachList = (method) => ["lucky", "top", "even"].map((name) => [method, name]);
const windowed = [["values"], ["errors"]];
const rolling = { write: writePoints, reads: [["stats"], ["recent"]], queries: windowed };
const ledger = { write: writeCommand, reads: [["latest"]], queries: [["digest"], ["fail"]] };

/** For each series: how to write to it, and its reads and queries as a method and its arguments. */
export const LOADS = {
  sized: rolling,
  timed: rolling,
  bars: { write: writePoints, reads: [["current"], ["recent"]], queries: windowed },
  chain: {
    write: writePoints,
    reads: [["stats"], ["changes"], ["copy"], ["longBar"], ["alert"], ["stats"]],
    queries: [["values"]],
  },
  trades: { write: writeTrade, reads: [["latest"], ["recent"]], queries: windowed },
  quotes: { write: writeQuote, reads: forEachList("latest"), queries: forEachList("values") },
  flat: ledger,
  ledger,
  bulky: ledger,
  forgetful: ledger,
};

export function readAll(subject) {
  for (const read of LOADS[subject.series].reads) subject.read(...read);
}

export function queryAll(subject) {
  for (const query of LOADS[subject.series].queries) subject.query(...query);
}

export function act(subject, dice) {
  const roll = dice(3000);
  if (roll === 0) subject.remove();
  else if (roll < 4) queryAll(subject);
  else if (roll < 100) readAll(subject);
  else LOADS[subject.series].write(subject, dice);
}
