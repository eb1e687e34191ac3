// What the two ZPOP examples share.
import { readFileSync } from "node:fs";

export const url = process.argv[2] ?? "redis://127.0.0.1:6379";
export const key = "example:zpop";
export const script = readFileSync(new URL("../zpop.lua", import.meta.url), "utf8");

// The arguments of a ZADD that fills the set.
export const members = Array.from({ length: 200 }, (_, i) => [String(i), `job${i}`]).flat();

// drain has all clients pop at once until the set is empty. WATCH belongs to a
// connection, so each loop needs a client of its own.
export async function drain(name, clients, pop) {
  const popped = [];
  await Promise.all(
    clients.map(async (client) => {
      for (let member; (member = await pop(client)); ) popped.push(member);
    }),
  );
  console.log(`${name}: ${popped.length} pops, ${new Set(popped).size} different members`);
}
