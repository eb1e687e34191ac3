// ZPOP both ways with node-redis, over RESP3: node zpop.js [redis://127.0.0.1:6379]
import { createClient, WatchError } from "redis";
import { drain, key, members, script, url } from "./drain.js";

async function popByWatch(client) {
  for (;;) {
    await client.watch(key);
    const [lowest] = await client.zRange(key, 0, 0);
    if (lowest === undefined) {
      await client.unwatch();
      return null;
    }
    try {
      await client.multi().zRem(key, lowest).exec();
      return lowest;
    } catch (error) {
      if (!(error instanceof WatchError)) throw error; // else somebody changed the set first
    }
  }
}

const clients = await Promise.all([1, 2, 3, 4].map(() => createClient({ url, RESP: 3 }).connect()));
const sha = await clients[0].scriptLoad(script);
const popByScript = (client) => client.evalSha(sha, { keys: [key] });

for (const [name, pop] of [["watch", popByWatch], ["script", popByScript]]) {
  await clients[0].sendCommand(["ZADD", key, ...members]);
  await drain(name, clients, pop);
}
await Promise.all(clients.map((client) => client.close()));
