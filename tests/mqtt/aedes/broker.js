// node broker.js HOST PORT [HABIT...]: aedes, which speaks MQTT 3.1.1, optionally with other such brokers' habits.

import { createServer } from "node:net";
import { argv } from "node:process";
import { Aedes } from "aedes";

const [host, port, ...habits] = argv.slice(2);
const broker = await Aedes.createBroker();
const lastPayloads = new Map();

const HABITS = {
  // ioBroker.mqtt cannot write its answer to version 5, and closes the connection.
  "hangs-up": () => {
    broker.preConnect = (client, packet, go) => (packet.protocolVersion === 5 ? client.conn.destroy() : go(null, true));
  },
  // amqtt misreads version 5, and waits for bytes that never come.
  "stays-silent": () => {
    broker.preConnect = (_client, packet, go) => packet.protocolVersion === 5 || go(null, true);
  },
  // 200 ms after any subscription, ioBroker.mqtt sends each topic's last message again, not marked as retained.
  replays: () => {
    broker.on("publish", ({ topic, payload }) => topic.startsWith("swish/") && lastPayloads.set(topic, payload));
    broker.on("subscribe", (_filters, client) => client.id.startsWith("swish") && setTimeout(replay, 200, client));
  },
  guarded: () => {
    broker.authenticate = (client, _user, password, go) =>
      go(null, !client.id.startsWith("swish") || String(password) === "alohomora");
    broker.authorizeSubscribe = (_client, filter, go) => go(null, filter.topic === "swish/shed/#" ? null : filter);
  },
};

function replay(client) {
  lastPayloads.forEach((payload, topic) => client.publish({ topic, payload, qos: 0, retain: false }, () => {}));
  console.log(`replayed to ${client.id}`);
}

habits.forEach((habit) => HABITS[habit]());
// A controller's first connection only asks what the broker speaks, and subscribes to nothing.
broker.on("subscribe", ([{ topic }], client) => topic.endsWith("/#") && console.log(`connected as ${client.id}`));
createServer({ noDelay: true }, broker.handle).listen(Number(port), host, () => console.log("aedes running"));
