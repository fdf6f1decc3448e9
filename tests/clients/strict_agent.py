"""An openai-agents program with strict tool schemas. Its arguments are the prompt and the server's command."""

import asyncio
import os
import sys

from agents import Agent, Runner
from agents.mcp import MCPServerStdio


async def main(prompt, command):
    settings = {name: value for name, value in os.environ.items() if name.startswith("TAMIO_")}
    async with MCPServerStdio({"command": command, "env": settings}, client_session_timeout_seconds=60) as server:
        agent = Agent("Support", model="stand-in", mcp_servers=[server], mcp_config={"convert_schemas_to_strict": True})
        run = Runner.run_streamed(agent, prompt)
        async for _ in run.stream_events():
            pass
        print(run.final_output)


asyncio.run(main(*sys.argv[1:]))
