"""Requests for the latest forecast from one `bankfull serve`, beside FastAPI giving the same bytes from memory.

Usage: python benchmarks/serving.py [--catchments N] [--database postgres|sqlite] [--json]

Requests go over loopback to each catchment in turn, and every answer is checked. Throughput is with eight
connections kept busy; the rate limit is raised, not removed. Latency is at 100 requests a second for as long as
that server's worker is running a cycle, and counts from when each request was due. Exits 1 on a missed target.
"""

import argparse
import asyncio
import json
import re
import subprocess
import sys
import time
from itertools import count, cycle
from pathlib import Path

import numpy as np

if not __package__:
    sys.path[0] = str(Path(__file__).parents[1])

from benchmarks.deployed import deployed
from tests.faults.deployment import logged
from tests.fleet import FIRST

CONNECTIONS, SECONDS, ROUNDS = 8, 3, 3
STEADY_RATE, MOST_CONNECTIONS = 100, 200
TARGET_RATE, TARGET_P99_MS = 500, 100

FROM_MEMORY = """
import sys
from fastapi import FastAPI, Response
from bankfull.api.server import listen, server_for

app, body = FastAPI(), sys.stdin.buffer.read()

@app.get("/v1/catchments/{id}/forecast")
async def forecast(id: str):
    return Response(body, media_type="application/json")

listener, url = listen("127.0.0.1", 0)
print(url, flush=True)
server_for(app).run([listener])
"""


class Client:
    """As little HTTP as will do, since it shares the cores with the server."""

    def __init__(self, url, ids):
        self._port, self._ids, self._idle = int(url.rpartition(":")[2]), cycle(ids), []
        self._room = asyncio.Semaphore(MOST_CONNECTIONS)

    async def get(self):
        async with self._room:
            reader, writer = self._idle.pop() if self._idle else await self._connect()
            writer.write(
                f"GET /v1/catchments/{next(self._ids)}/forecast HTTP/1.1\r\nHost: 127.0.0.1\r\n\r\n".encode()
            )
            try:
                head = await reader.readuntil(b"\r\n\r\n")
            except asyncio.IncompleteReadError:  # the server had closed an idle connection
                return await self.get()
            body = await reader.readexactly(int(re.search(rb"content-length: (\d+)", head)[1]))
            assert head.startswith(b"HTTP/1.1 200"), body
            assert body.count(b'"lead_hours"') == 48
            self._idle.append((reader, writer))
            return None

    def _connect(self):
        return asyncio.open_connection("127.0.0.1", self._port, limit=1 << 20)


async def requests_a_second(url, ids):
    client, started = Client(url, ids), time.perf_counter()

    async def keep_busy():
        for done in count():
            if time.perf_counter() - started > SECONDS:
                return done
            await client.get()
        return None

    return sum(await asyncio.gather(*(keep_busy() for _ in range(CONNECTIONS)))) / (
        time.perf_counter() - started
    )


async def latencies(url, ids, server):
    """Milliseconds for the requests that came due between the start and the end of the next cycle."""
    client, started, tasks = Client(url, ids), time.perf_counter(), []
    done = len(logged(server, "cycle finished"))

    async def timed(due):
        await client.get()
        return 1000 * (time.perf_counter() - due)

    for number in range(600 * STEADY_RATE):
        await asyncio.sleep((due := started + number / STEADY_RATE) - time.perf_counter())
        tasks.append(asyncio.create_task(timed(due)))
        if number % 10 == 0 and (ended := logged(server, "cycle finished")[done:]):
            assert ended[0].get("issued") == len(ids), ended
            return (await asyncio.gather(*tasks))[-round(ended[0]["seconds"] * STEADY_RATE) - 10 :]
    raise TimeoutError("The cycle did not end.")


def measure(kind, catchments):
    with deployed(kind, catchments, max_reads_per_second=100_000) as (fleet, deployment):
        server = deployment.serve()
        url, body = server.match[0], server.api.get("/v1/catchments/river-0/forecast").content
        peer = subprocess.Popen(
            [sys.executable, "-c", FROM_MEMORY], stdin=subprocess.PIPE, stdout=subprocess.PIPE
        )
        deployment.started.append(peer)
        peer.stdin.write(body)
        peer.stdin.close()
        urls = url, peer.stdout.readline().decode().strip()
        rates = [[asyncio.run(requests_a_second(each, fleet.ids)) for each in urls] for _ in range(ROUNDS)]
        ours, theirs = np.median(rates, axis=0)
        waits = []
        for row in (FIRST, FIRST + 1):
            fleet.report(row)
            deployment.come_due(row)
            waits += asyncio.run(latencies(url, fleet.ids, server))
    return {
        "catchments": catchments,
        "database": kind,
        "response_bytes": len(body),
        "requests_per_second": round(ours),
        "from_memory_per_second": round(theirs),
        "ratio_to_memory": round(ours / theirs, 3),
        "requests_in_cycles": len(waits),
        "p50_ms_in_cycle": round(np.median(waits), 1),
        "p99_ms_in_cycle": round(np.quantile(waits, 0.99), 1),
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--catchments", type=int, default=3000)
    parser.add_argument("--database", choices=("postgres", "sqlite"), default="postgres")
    parser.add_argument("--json", action="store_true")
    given = parser.parse_args()
    figures = measure(given.database, given.catchments)
    print(
        json.dumps(figures)
        if given.json
        else "\n".join(f"{name:28}{value}" for name, value in figures.items())
    )
    return bool(figures["requests_per_second"] < TARGET_RATE or figures["p99_ms_in_cycle"] >= TARGET_P99_MS)


if __name__ == "__main__":
    sys.exit(main())
