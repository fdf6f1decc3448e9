"""A loopback Tamio for the Node checks. Prints the server's environment, then answers one command a line."""

import json
import sys
import tempfile
from pathlib import Path

from tests.support.journal import edit_journal, journal_rows
from tests.support.tamio import LoopbackTamio, drops

with LoopbackTamio() as tamio, tempfile.TemporaryDirectory() as folder:
    state = Path(folder)
    tamio.invoice(1041)["customer_information"]["name"] = "<img src=x onerror=document.title='run'>"
    tamio.invoice(1041)["products"][0]["name"] = "<b>" + "W" * 90
    commands = {
        "posts": lambda: [post.body for post in tamio.posts],
        "journal": lambda: [[row["caller"], row["confirmed_by"], row["outcome"]] for row in journal_rows(state)],
        "approvers": lambda: [row["approver"] for row in journal_rows(state)],
        "age": lambda: edit_journal(
            state, "UPDATE requests SET asked_at = asked_at - 3e5, expires_at = expires_at - 3e5"
        ),
        "drop": lambda: setattr(tamio, "on_post", drops),
        "expire": lambda: edit_journal(state, "UPDATE approvals SET expires_at = expires_at - 601"),
        "change": lambda: tamio.invoice(1042).update(status="done"),
    }
    print(json.dumps(tamio.environment(state)), flush=True)
    for line in sys.stdin:
        print(json.dumps(commands[line.strip()]()), flush=True)
