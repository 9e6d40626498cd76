// Runs sparsense and Chromium for the tests of both pages.

import assert from "node:assert/strict";
import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { after, test } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";
import { fileURLToPath, pathToFileURL } from "node:url";
import { chromium } from "playwright-core";

const root = fileURLToPath(new URL("../..", import.meta.url));
const program = resolve(root, process.env.CARGO_TARGET_DIR ?? "target", "debug/sparsense");
export const scene = join(root, "tests/browser/scene.toml");
const folder = mkdtempSync(join(tmpdir(), "sparsense-pages-"));

/** Where the scene's carrier and sender lie, in shares of its band. */
export const [CARRIER, SENDER] = [0.2625, 0.8];
export const SCREENS = {
  desktop: { viewport: { width: 1280, height: 900 } },
  phone: { viewport: { width: 360, height: 740 }, deviceScaleFactor: 2, isMobile: true, hasTouch: true },
};
/** Taps that follow one another sooner make a double click, which zooms the picture. */
const TAP_PAUSE_MS = 600;

const executablePath = execFileSync("sh", ["-c", "command -v chromium || command -v chromium-browser"]);
const browser = await chromium.launch({ executablePath: executablePath.toString().trim() });
after(async () => {
  await browser.close();
  rmSync(folder, { recursive: true });
});

export function testEachScreen(title, body) {
  for (const [screen, settings] of Object.entries(SCREENS)) {
    test(`on a ${screen}, ${title}`, (t) => body(t, settings));
  }
}

/** Writes a file into the folder that sparsense runs in. */
export const save = (name, text) => writeFileSync(join(folder, name), text);

/** Writes a report, and gives its address. */
export function report(name, ...words) {
  execFileSync(program, ["report", ...words, "-o", name], { cwd: folder, stdio: "pipe" });
  return pathToFileURL(join(folder, name)).href;
}

/** Starts a run that lasts as long as the test, and gives its process and the address that it printed. */
export async function serve(t, words, env = {}) {
  const options = { cwd: folder, env: { ...process.env, ...env }, stdio: ["ignore", "ignore", "pipe"] };
  const child = spawn(program, words, options);
  const exited = once(child, "exit");
  const stop = () => child.kill("SIGKILL") && exited;
  t.after(stop);
  const url = await new Promise((found, failed) => {
    let said = "";
    child.stderr.on("data", (more) => {
      said += more;
      const address = said.match(/live page is at (\S+)\n/);
      if (address) found(address[1]);
    });
    exited.then(() => failed(new Error(said)));
  });
  return { child, url, stop };
}

/** Opens a page. `faults` gathers its errors, and its requests to anywhere else. */
export async function open(t, url, settings) {
  const context = await browser.newContext(settings);
  t.after(() => context.close());
  const page = await context.newPage();
  page.setDefaultTimeout(60_000);
  const faults = [];
  page.on(
    "console",
    (message) => ["error", "warning"].includes(message.type()) && faults.push(message.text()),
  );
  page.on("pageerror", (error) => faults.push(error.message));
  const own = url.split("?")[0];
  page.on("request", (request) => request.url().startsWith(own) || faults.push(request.url()));
  await page.goto(url);
  return { page, faults };
}

/** Waits until what `look` gives passes `check`, which may take long on a busy machine. */
export async function eventually(look, check) {
  for (const deadline = Date.now() + 60_000; ; ) {
    const seen = await look();
    if (check instanceof RegExp ? check.test(seen) : check(seen)) return seen;
    assert.ok(Date.now() < deadline, `${JSON.stringify(seen)} never passed ${check}`);
    await sleep(50);
  }
}

/** The point of the screen at these shares of the waterfall. */
export async function pointOf(page, x, y) {
  const plot = page.locator(".plot");
  await plot.scrollIntoViewIfNeeded();
  const box = await plot.boundingBox();
  return [box.x + x * box.width, box.y + y * box.height];
}

/** What the page reads out under a mouse or, on a phone, a finger. */
export async function readAt(page, x, y) {
  const point = await pointOf(page, x, y);
  if (page.viewportSize().width < 600) {
    await page.touchscreen.tap(...point);
    await sleep(TAP_PAUSE_MS);
  } else {
    await page.mouse.move(...point);
  }
  return page.locator(".readout").textContent();
}

/** What the waterfall's own pixels show there: dark blue is free, grey unknown, and a bright colour busy. */
export function paintedAt(page, x, y) {
  const classify = (canvas, [across, down]) => {
    const copy = new OffscreenCanvas(1, 1).getContext("2d");
    copy.drawImage(canvas, -Math.floor(across * canvas.width), -Math.floor(down * canvas.height));
    const [red, , blue, opacity] = copy.getImageData(0, 0, 1, 1).data;
    return opacity === 0 ? "blank" : red === 74 && blue === 84 ? "unknown" : red > 70 ? "busy" : "free";
  };
  return page.locator("canvas").evaluate(classify, [x, y]);
}

/** The lowest and the highest label of the frequency axis. */
export async function axisEnds(page) {
  const labels = (await page.locator(".scope .x i").allTextContents()).map(Number);
  return [labels[0], labels.at(-1)];
}

/** Waits until the ends of the frequency axis pass `check`. */
export const axisComesTo = (page, check) => eventually(() => axisEnds(page), check);

export async function assertFitsTheScreen(page) {
  const width = await page.evaluate(() => document.documentElement.scrollWidth);
  assert.equal(width, page.viewportSize().width);
}
