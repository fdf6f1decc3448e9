// The card in headless Chromium, against the real server. SCREENSHOTS=folder keeps a picture of each view.
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { Client } from "@modelcontextprotocol/sdk/client/index.js";
import { StdioClientTransport } from "@modelcontextprotocol/sdk/client/stdio.js";
import { buildSync } from "esbuild";
import { browser } from "./browser.js";
import { PYTHON, REFUND, ROOT, stage, test } from "./support.js";

const hostScript = buildSync({ entryPoints: [join(import.meta.dirname, "card-host.js")], bundle: true, write: false }).outputFiles[0].text;

async function desk(t, settings = {}) {
  const tamio = await stage(t);
  const extensions = { "io.modelcontextprotocol/ui": { mimeTypes: ["text/html;profile=mcp-app"] } };
  const client = new Client({ name: "test-host", version: "1" }, { capabilities: { extensions } });
  await client.connect(new StdioClientTransport({ command: PYTHON, args: ["-m", "tamio_mcp"], env: { ...tamio.env, ...settings } }));
  t.after(() => client.close());
  const { tools } = await client.listTools();

  async function show(name, args, { theme = "light", width = 560, capabilities = { updateModelContext: { text: {} } }, relay } = {}) {
    const uri = tools.find((tool) => tool.name === name)._meta.ui.resourceUri;
    const html = (await client.readResource({ uri })).contents[0].text;
    const result = await client.callTool({ name, arguments: args });
    const page = await browser.newPage({ viewport: { width, height: 1400 }, deviceScaleFactor: process.env.SCREENSHOTS ? 2 : 1 });
    page.setDefaultTimeout(15_000);
    const [problems, calls] = [[], []];
    page.on("request", (request) => problems.push(request.url())).on("pageerror", (error) => problems.push(error));
    t.after(async () => (await page.close(), assert.deepEqual(problems, [])));
    let tell;
    const modelLearns = new Promise((resolve) => (tell = (via, text) => resolve(`${via}: ${text}`)));
    await page.exposeFunction("tellModel", tell);
    await page.exposeFunction("callTool", (params) => (calls.push(params), (relay ?? ((reply) => reply))(client.callTool(params))));
    await page.addScriptTag({ content: hostScript });
    await page.evaluate((mounted) => window.mount(mounted), { html, args, result, theme, capabilities });
    const card = page.frameLocator("iframe");
    await card.locator("section").first().waitFor();
    const picture = async (label) => {
      if (!process.env.SCREENSHOTS) return;
      await page.waitForTimeout(200);
      await page.locator("iframe").screenshot({ path: join(process.env.SCREENSHOTS, `${label}-${theme}-${width}.png`) });
    };
    const button = (label) => card.getByRole("button", { name: label });
    return { page, card, result, calls, modelLearns, picture, button, sees: (text) => card.getByText(text).first().waitFor() };
  }
  return { tamio, client, show };
}

for (const [label, shown, outcome, sent] of [["Approve", "Done", "done", 1], ["Decline", "Declined", "declined", 0]]) {
  test(`${label}: the model learns of it, and the preview's token sends nothing more`, async (t) => {
    const { tamio, client, show } = await desk(t);
    const view = await show("refund_invoice", REFUND);
    await view.button(label).click();
    assert.match(await view.modelLearns, new RegExp(`^context: The user pressed ${label}.*\\n${outcome}:`));
    await view.sees(shown);
    await view.picture(outcome);
    const confirmation_token = view.result.structuredContent.confirmation_token;
    const replay = await client.callTool({ name: "refund_invoice", arguments: { ...REFUND, confirmation_token } });
    assert.equal(replay.structuredContent.status, outcome);
    assert.equal((await tamio.ask("posts")).length, sent);
  });
}

test("a double click calls once", async (t) => {
  const { tamio, show } = await desk(t);
  const view = await show("refund_invoice", REFUND);
  await view.button("Approve").dblclick();
  await view.modelLearns;
  assert.deepEqual([view.calls.length, (await tamio.ask("posts")).length], [1, 1]);
});

test("in person mode the keyboard approves, and the secret never reaches the model", async (t) => {
  const { tamio, show } = await desk(t, { TAMIO_CONFIRM: "person" });
  const view = await show("refund_invoice", REFUND, { capabilities: { message: { text: {} } } });
  await view.page.keyboard.press("Tab");
  // The card's frame has a process of its own, and a key pressed before the focus gets there is lost.
  await view.button("Approve").and(view.card.locator(":focus")).waitFor();
  await view.page.keyboard.press("Enter");
  const told = await view.modelLearns;
  assert.match(told, /^message: .*\ndone:/);
  assert.ok(!JSON.stringify([view.result.content, view.result.structuredContent, told]).includes(view.result._meta["tamio/card"].approve));
  assert.deepEqual((await tamio.ask("journal"))[0].slice(1), ["card", "done"]);
});

for (const [event, shown, sent] of [["expire", "has expired", 0], ["drop", "Outcome unknown", 1], ["change", "changed in the meantime", 0]]) {
  test(`approving after "${event}" shows "${shown}"`, async (t) => {
    const { tamio, show } = await desk(t);
    const view = await show("refund_invoice", REFUND);
    await tamio.ask(event);
    await view.button("Approve").click();
    await view.sees(shown);
    await view.picture(event);
    assert.equal(await view.button("Approve").count(), event === "change" ? 1 : 0);
    assert.equal((await tamio.ask("posts")).length, sent);
  });
}

test("a reply that the host loses is unknown, not failed", async (t) => {
  const { show } = await desk(t);
  const view = await show("refund_invoice", REFUND, { relay: (reply) => reply.then(() => Promise.reject(new Error("lost"))) });
  await view.button("Approve").click();
  assert.match(await view.modelLearns, /unknown: .*may have been applied/);
});

test("every view fits 360 px, follows the theme, and shows customers' text as text", async (t) => {
  const { show } = await desk(t);
  const update = { invoice: "1043", due_date: "in 30 days", shipping: { cost: "0" }, custom_payment: "By transfer" };
  const transfers = [{ date: "today", amount: "297", currency: "EUR", payer: "<img src=x>", reference: "INV-1043" }];
  const views = [
    ["invoice", "get_invoice", { invoice: "1030" }, "Barista workshop"],
    ["plan", "get_invoice", { invoice: "1010" }, "3 paid, 3 due"],
    ["list", "find_invoices", { status: "paid" }, "<img src=x onerror="],
    ["refund", "refund_invoice", REFUND, "Refund 10.00 EUR"],
    ["update", "update_invoice", update, '"Standard parcel" at 0.00 EUR'],
    ["ageing", "report_invoices", { kind: "receivables" }, "Owed in JPY"],
    ["sales", "report_invoices", { kind: "sales" }, "Total EUR"],
    ["matches", "match_payments", { transfers }, "<img src=x>"],
    ["statement", "match_payments", { statement: readFileSync(join(ROOT, "examples/statement.csv"), "utf8") }, "HOFMANN"],
    ["batch", "record_payments", { transfers }, "Mark 1 invoice as paid"],
    ["subscription", "change_subscription", { subscription: "1026", action: "cancel", cancel_behaviour: "immediate" }, "at once"],
    ["customer", "update_customer", { customer: "kenji.mori@example.com", phone: "1", vat: "T1" }, "billing VAT number"],
    ["link", "create_payment_link", { invoice: "1038" }, "https://pay.example.com/"],
    ["markup", "refund_invoice", { ...REFUND, invoice: "1041" }, "<img src=x onerror="],
    ["error", "get_invoice", { invoice: "<img src=x>1" }, "No invoice has the number"],
  ];
  for (const [label, tool, args, text] of views) {
    for (const [theme, width] of [["light", 560], ["dark", 360]]) {
      const view = await show(tool, args, { theme, width });
      await view.sees(text);
      await view.picture(label);
      const main = view.card.locator("main");
      assert.equal(await view.card.locator("img, b").count(), 0);
      assert.ok(await main.evaluate((node) => node.scrollWidth <= node.clientWidth && node.offsetWidth <= innerWidth), label);
      const isLight = () => main.evaluate((node) => getComputedStyle(node).backgroundColor === "rgb(255, 255, 255)");
      assert.equal(await isLight(), theme === "light");
      await view.page.evaluate(() => window.setTheme("light"));
      await view.card.locator("html[data-theme=light]").waitFor();
      assert.ok(await isLight());
      await view.page.close();
    }
  }
});
