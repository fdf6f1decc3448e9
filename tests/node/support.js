import { execFile, spawn } from "node:child_process";
import { once } from "node:events";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { test as unlimitedTest } from "node:test";
import { promisify } from "node:util";

export const ROOT = join(import.meta.dirname, "..", "..");
export const PYTHON = process.env.PYTHON ?? "python";
export const REFUND = { invoice: "INV-1042", amount: "10.00", reason: "duplicate", refund_gateway_charge: true };
export const run = promisify(execFile);
export const installed = (path) => join(import.meta.dirname, "node_modules", path);

// Node 20's --test-timeout limits a whole file. With a limit of its own, a stuck test is named and cleaned up after.
export const test = (name, body) => unlimitedTest(name, { timeout: 300_000 }, body);

export function lineReader(stream) {
  const lines = createInterface({ input: stream })[Symbol.asyncIterator]();
  return async () => {
    const { done, value } = await lines.next();
    if (done) throw new Error("The child process ended before it answered");
    return value;
  };
}

export async function stage(t) {
  const child = spawn(PYTHON, ["-m", "tests.node.stage"], { cwd: ROOT, stdio: ["pipe", "pipe", "inherit"] });
  t.after(() => child.stdin.end());
  const next = lineReader(child.stdout);
  const env = JSON.parse(await next());
  return { env, ask: async (command) => (child.stdin.write(`${command}\n`), JSON.parse(await next())) };
}

export async function httpServer(t, env, ...flags) {
  const child = spawn(PYTHON, ["-m", "tamio_mcp", "--http", "--port", "0", ...flags], { env: { PATH: process.env.PATH, ...env }, stdio: ["ignore", "ignore", "pipe"] });
  const exited = once(child, "exit");
  t.after(() => (child.kill(), exited));
  return (await lineReader(child.stderr)()).match(/http:\S+/)[0];
}
