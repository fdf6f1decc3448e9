"""The real server, killed outright at one moment of a write: python dying_server.py MOMENT PID_FILE"""

import os
import signal
import sys
from pathlib import Path

from tamio_mcp.api import TamioClient
from tamio_mcp.cli import main
from tamio_mcp.guard.journal import Journal


def die(*_, **__):
    os.kill(os.getpid(), getattr(signal, "SIGKILL", signal.SIGTERM))


moment, pid_file = sys.argv[1:]
Path(pid_file).write_text(str(os.getpid()))
if moment == "before the send":
    TamioClient.send = die
elif moment == "before the record":
    Journal.conclude = die
main([])
