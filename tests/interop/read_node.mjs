// Usage: node read_node.mjs FILE.eds PORT NODE
// Has npm's canopen parse the file and read each object in it from the built-in bus. Prints them as JSON.
import { createRequire } from "node:module";
import net from "node:net";

const require = createRequire(import.meta.url);
// Its native CRC module would need a build, and serves only block transfer, which is not used here.
require.cache[require.resolve("node-crc")] = { loaded: true, exports: {} };
const { Device, Eds, DataType } = require("canopen");

const [file, port, node] = process.argv.slice(2);
const serverId = Number(node);
const master = new Device({ id: 127 });
master.eds.addSdoClientParameter(serverId, 0x600 + serverId, 0x580 + serverId);

const socket = net.connect(Number(port), "127.0.0.1").setNoDelay().setEncoding("ascii");
let pending = "";
socket.write("O\r");
socket.on("data", (text) => {
  const lines = (pending + text).split("\r");
  pending = lines.pop();
  for (const line of lines.filter((candidate) => candidate.startsWith("t")))
    master.receive({ id: parseInt(line.slice(1, 4), 16), data: Buffer.from(line.slice(5), "hex") });
});
master.addListener("message", ({ id, data }) => {
  socket.write(`t${id.toString(16).padStart(3, "0")}${data.length}${data.toString("hex")}\r`);
});
master.start();

const values = {};
for (const object of Eds.fromFile(file).values()) {
  const subs = object.subNumber ? [...Array(256).keys()].filter((sub) => object.at(sub)) : [0];
  for (const subIndex of subs) {
    const { dataType, accessType } = object.subNumber ? object.at(subIndex) : object;
    // An empty history has nothing to read, and neither has an empty domain.
    if (accessType === "wo" || dataType === DataType.DOMAIN || (object.index === 0x1003 && subIndex)) continue;
    const value = await master.sdo.upload({ serverId, index: object.index, subIndex, dataType, timeout: 20000 });
    values[`${object.index.toString(16)}:${subIndex.toString(16)}`] = String(value);
  }
}
console.log(JSON.stringify(values));
master.stop();
socket.destroy();
