import { execFile, spawn } from "node:child_process";
import { once } from "node:events";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { promisify } from "node:util";

export const ROOT = join(import.meta.dirname, "..", "..");
export const PYTHON = process.env.PYTHON ?? "python";
export const REFUND = { invoice: "INV-1042", amount: "10.00", reason: "duplicate", refund_gateway_charge: true };
export const run = promisify(execFile);
export const installed = (path) => join(import.meta.dirname, "node_modules", path);

export function lineReader(stream) {
  const lines = createInterface({ input: stream })[Symbol.asyncIterator]();
  return async () => (await lines.next()).value;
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
  t.after(() => (child.kill(), once(child, "exit")));
  return (await lineReader(child.stderr)()).match(/http:\S+/)[0];
}
