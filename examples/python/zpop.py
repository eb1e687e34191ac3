"""ZPOP both ways with redis-py: python3 examples/python/zpop.py [redis://127.0.0.1:6379]"""

import pathlib
import sys
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

import redis

KEY = "example:zpop"
MEMBERS, WORKERS = 200, 4

client = redis.Redis.from_url(sys.argv[1] if len(sys.argv) > 1 else "redis://127.0.0.1:6379")
script = client.register_script((pathlib.Path(__file__).parent.parent / "zpop.lua").read_text())


def pop_by_script() -> bytes | None:
    return script(keys=[KEY])


def pop_by_watch() -> bytes | None:
    with client.pipeline() as pipe:
        while True:
            try:
                pipe.watch(KEY)
                lowest = pipe.zrange(KEY, 0, 0)
                if not lowest:
                    return None
                pipe.multi()
                pipe.zrem(KEY, lowest[0])
                pipe.execute()
                return lowest[0]
            except redis.WatchError:
                continue  # somebody else changed the set first


def drain(name: str, pop: Callable[[], bytes | None]) -> None:
    client.zadd(KEY, {f"job{i}": i for i in range(MEMBERS)})
    with ThreadPoolExecutor(WORKERS) as pool:
        shares = pool.map(lambda _: list(iter(pop, None)), range(WORKERS))
        popped = [member for share in shares for member in share]
    print(f"{name}: {len(popped)} pops, {len(set(popped))} different members")


drain("watch", pop_by_watch)
drain("script", pop_by_script)
