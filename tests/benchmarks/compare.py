"""This server beside a generated one and the bare SDK, in one run: python -m tests.benchmarks.compare

Needs Linux and Node. Exits with 1 if a target is missed.
"""

import json
import subprocess
import tempfile
from functools import partial
from pathlib import Path
from statistics import median

from tests.benchmarks import installed
from tests.benchmarks.process import StdioServer, memory_mib
from tests.benchmarks.report import both_forms, install_tokenizer, medians_ms, missed, report, tokens
from tests.support.desk import FIXTURES, REFUND
from tests.support.journal import edit_journal, journal_rows
from tests.support.tamio import LoopbackTamio

HERE = Path(__file__).parent
BASELINE = "fastmcp==4.2.10"
STARTS, CALLS, REFUNDS, JOURNAL_ROWS = 21, 2000, 100, 100_000
# The ids of Tamio's published sample. Being patterned, they cost fewer tokens than random ones; both are measured.
SAMPLE_INVOICE, SAMPLE_CUSTOMER, SAMPLE_SUBSCRIPTION = (
    "550e8400-e29b-41d4-a716-446655440000",
    "a1b2c3d4-e5f6-7890-abcd-ef1234567890",
    "660e8400-e29b-41d4-a716-446655440001",
)


def measure_tokens(ours, baseline, id, random_id):
    summary, raw = both_forms(ours.call("get_invoice", invoice=id)), both_forms(baseline.call("get_invoice", uuid=id))
    report("Invoice summary as text, tokens", summary[0], 250, f"baseline {raw[0]}")
    report("Invoice summary as structured content, tokens", summary[1], 250, f"baseline {raw[1]}")
    as_text, as_data = both_forms(ours.call("get_invoice", invoice=random_id))
    report("The same with random ids, structured, tokens", as_data, detail=f"as text {as_text}")
    for search in ("find_invoices", "find_customers", "find_subscriptions"):
        found = ours.call(search)
        rows = found["structuredContent"]["results"]
        lines = found["content"][0]["text"].splitlines()[1 : len(rows) + 1]
        report(f"Largest row of {search}, tokens", max(tokens(*rows, *lines)), 70)
    shown = ("name", "description", "inputSchema")
    listed = tokens(*([{key: tool[key] for key in shown} for tool in server.tools] for server in (ours, baseline)))
    report(
        f"{len(ours.tools)} tools' names, descriptions, inputs, tokens", listed[0], 4000, f"baseline's 5: {listed[1]}"
    )
    session = listed[0] + 10 * max(summary), listed[1] + 10 * min(raw)
    report("Tool list and ten reads / baseline", session[0] / session[1], 0.45, "{} and {} tokens".format(*session))
    whole = tokens(ours.tools, baseline.tools)
    report("Whole tools/list with output schemas, tokens", whole[0], detail=f"baseline {whole[1]}")


def measure_start(commands, environment, id):
    starts, first_calls = [[] for _ in commands], []
    for _ in range(STARTS):
        for command, taken in zip(commands, starts, strict=True):
            with StdioServer(command, environment) as server:
                taken.append(1000 * server.start_seconds)
                if command is commands[0]:
                    first_calls += medians_ms(1, partial(server.call, "get_invoice", invoice=id))
    ours, bare, baseline = map(median, starts)
    report("Start to tools/list / bare SDK", ours / bare, 1.15, f"{ours:.0f} and {bare:.0f} ms")
    report("Start to tools/list / baseline", ours / baseline, 0.65, f"{ours:.0f} and {baseline:.0f} ms")
    report("First get_invoice after start, ms", round(median(first_calls)))


def refund(server, tamio):
    arguments = REFUND | {
        "invoice": tamio.add_invoice(1, paid=True, totals={"total": 1000, "amount_paid": 1000, "refunded_total": 0})[
            "id"
        ]
    }
    token = server.call("refund_invoice", **arguments)["structuredContent"]["confirmation_token"]
    assert server.call("refund_invoice", **arguments, confirmation_token=token)["structuredContent"]["status"] == "done"


def fill_journal(state):
    """Copies of one real refund, on other invoices, spread evenly over the past year."""
    changed = {
        "id": "n + 1",
        "revision": "revision + n",
        **dict.fromkeys(("target", "invoice_id", "preview_id"), "lower(hex(randomblob(16)))"),
        "started_at": f"started_at - {365 * 86400 / JOURNAL_ROWS} * ({JOURNAL_ROWS} - n)",
    }
    columns = ", ".join(changed.get(column, column) for column in journal_rows(state)[0])
    numbers = f"WITH RECURSIVE copies(n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM copies WHERE n < {JOURNAL_ROWS})"
    edit_journal(state, f"{numbers} INSERT INTO writes SELECT {columns} FROM copies, (SELECT * FROM writes LIMIT 1)")


def measure_journal(command, tamio, folder):
    def start(name):
        return StdioServer(command, tamio.environment(folder / name, daily_refund_limit="EUR:1000000"))

    with start("full") as server:
        refund(server, tamio)
    fill_journal(folder / "full")
    with start("empty") as empty, start("full") as full:
        actions = partial(refund, empty, tamio), partial(refund, full, tamio)
        first, usual = medians_ms(1, *actions), medians_ms(REFUNDS, *actions)
    report(
        "Confirmed refund, 100,000 journal rows / none",
        usual[1] / usual[0],
        1.2,
        "{1:.1f} and {0:.1f} ms".format(*usual),
    )
    report("The same, first write of a process", first[1] / first[0], detail="{1:.0f} and {0:.0f} ms".format(*first))


def measure_lines(ours, tamio):
    ids = [tamio.add_invoice(2, *[("Espresso beans 1 kg", 2400)] * count)["id"] for count in (50, 500)]
    reads = [partial(ours.call, "get_invoice", invoice=id) for id in ids]
    short, long = medians_ms(50, *reads)
    report("Invoice with 500 lines / 50 lines, time", long / short, 10, f"{long:.1f} and {short:.1f} ms")
    short, long = (max(both_forms(read())) for read in reads)
    report("Invoice with 500 lines / 50 lines, size", long / short, 1.1, f"{long} and {short} tokens")


def main():
    install_tokenizer()
    own, other = installed.this_checkout(), installed.install("baseline", BASELINE)
    commands = (
        [own / "tamio-mcp"],
        [own / "python", HERE / "bare_server.py"],
        [other / "python", HERE / "generated_server.py"],
    )
    invoice = json.loads((FIXTURES / "invoice.json").read_text())
    id, customer = SAMPLE_INVOICE, invoice["customer_information"] | {"id": SAMPLE_CUSTOMER}
    sample = invoice | {"id": id, "subscription": SAMPLE_SUBSCRIPTION, "customer_information": customer}
    with LoopbackTamio() as tamio, tempfile.TemporaryDirectory() as folder:
        tamio.books.invoices.update({id: sample, invoice["id"]: invoice})
        environment = tamio.environment(Path(folder) / "state") | {"FASTMCP_CHECK_FOR_UPDATES": "off"}
        with StdioServer(commands[0], environment) as ours, StdioServer(commands[2], environment) as baseline:
            measure_tokens(ours, baseline, id, invoice["id"])
            # With a journal on disk, each read also looks there for unsettled writes, as it does in real use.
            refund(ours, tamio)
            reads = partial(ours.call, "get_invoice", invoice=id), partial(baseline.call, "get_invoice", uuid=id)
            medians_ms(20, *reads)
            warm, cold = medians_ms(CALLS, *reads, turn=50), medians_ms(CALLS, *reads)
            report("Warm get_invoice, p50 / baseline", warm[0] / warm[1], 0.8, "{:.2f} and {:.2f} ms".format(*warm))
            report("The same, alternating call by call", cold[0] / cold[1], detail="{:.2f} and {:.2f} ms".format(*cold))
            peaks = [memory_mib(server.process.pid, "VmHWM") for server in (ours, baseline)]
            report("Peak memory, MiB", peaks[0], 80, f"baseline {peaks[1]:.1f}")
            measure_lines(ours, tamio)
        measure_start(commands, environment, id)
        measure_journal(commands[0], tamio, Path(folder))
    for flag in ("--help", "--version"):
        log = subprocess.run(
            [own / "python", "-X", "importtime", *commands[0], flag], capture_output=True, text=True, check=True
        )
        report(f"SDK modules imported by {flag}", log.stderr.count(" mcp"), 0)
    return bool(missed)


if __name__ == "__main__":
    raise SystemExit(main())
