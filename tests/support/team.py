"""The real command serving HTTP on a free loopback port."""

import os
import re
import subprocess
import threading
from contextlib import asynccontextmanager, contextmanager

import httpx2
from mcp.client.streamable_http import streamable_http_client

from tests.support.desk import COMMAND, open_desk


@contextmanager
def http_server(environment, *arguments):
    command = [*COMMAND, "--http", "--port", "0", *arguments]
    with subprocess.Popen(command, env=os.environ | environment, stderr=subprocess.PIPE, text=True) as process:
        process.log = []
        reader = threading.Thread(target=lambda: process.log.extend(process.stderr))
        try:
            first = next(line for line in process.stderr if "DEBUG" not in line)
            reader.start()
            port = re.search(r":([0-9]+)/mcp", first)
            assert port, first
            process.url = f"http://127.0.0.1:{port[1]}/mcp"
            yield process
        finally:
            process.kill()
            reader.join()


@asynccontextmanager
async def agent(url, secret, era="modern", person=None):
    headers = {"Authorization": f"Bearer {secret}"}
    async with (
        httpx2.AsyncClient(headers=headers, timeout=60, trust_env=False) as http,
        open_desk(streamable_http_client(url, http_client=http), era, person) as desk,
    ):
        yield desk
