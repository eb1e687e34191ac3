// ZPOP both ways with ioredis: node zpop-ioredis.js [redis://127.0.0.1:6379]
import Redis from "ioredis";
import { drain, key, members, script, url } from "./drain.js";

async function popByWatch(client) {
  for (;;) {
    await client.watch(key);
    const [lowest] = await client.zrange(key, 0, 0);
    if (lowest === undefined) {
      await client.unwatch();
      return null;
    }
    // exec gives null if somebody changed the set first.
    if (await client.multi().zrem(key, lowest).exec()) return lowest;
  }
}

const scripts = { zpop: { lua: script, numberOfKeys: 1 } };
const clients = [1, 2, 3, 4].map(() => new Redis(url, { scripts }));
const popByScript = (client) => client.zpop(key);

for (const [name, pop] of [["watch", popByWatch], ["script", popByScript]]) {
  await clients[0].zadd(key, ...members);
  await drain(name, clients, pop);
}
await Promise.all(clients.map((client) => client.quit()));
