import assert from "node:assert/strict";
import { test } from "node:test";
import {
  assertFitsTheScreen,
  axisComesTo,
  axisEnds,
  CARRIER,
  eventually,
  open,
  paintedAt,
  readAt,
  SCREENS,
  save,
  scene,
  serve,
  testEachScreen,
} from "./support.js";

const RULE = "<b>carrier</b>";
save("alert.toml", `[[alert]]\nname = "${RULE}"\nwhen = "busy"\nfrequency = "99.9525M"\n`);

const demo = (t, port, env) => serve(t, ["demo", scene, "--config", "alert.toml", "--web", port], env);
const says = (page, selector, pattern) => eventually(() => page.locator(selector).textContent(), pattern);

/** Waits until the newest line of the waterfall and the channel map show the scene, or else nothing known. */
async function shows(page, known) {
  const look = async () => [
    await paintedAt(page, CARRIER, 0.005),
    await paintedAt(page, 0.45, 0.005),
    await page.locator("path.free").evaluate((path) => path.getBBox().height > 0),
    await page.locator("path.bar").evaluate((path) => path.getBBox().height > 0),
  ];
  const wanted = known ? "busy,free,true,true" : "unknown,unknown,false,false";
  await eventually(look, (seen) => seen.join() === wanted);
  await says(page, ".nodes", known ? /roofok/ : /roofunknown/);
}

testEachScreen("the live page shows the band, its signals, alerts and nodes", async (t, settings) => {
  const { page, faults } = await open(t, (await demo(t, "0")).url, settings);
  await says(page, "[role=status]", /^live$/);
  await shows(page, true);
  await eventually(() => readAt(page, CARRIER, 0.1), /^99\.9525 MHz\n.*\nbusy, (29|30|31) dB/);
  await says(page, ".nodes td:first-child", /^<img src=x>roof$/);
  await says(page, ".alerts", (text) => text.includes(RULE));
  await eventually(
    () => page.locator(".signals tbody tr").count(),
    (count) => count === 2,
  );
  await assertFitsTheScreen(page);

  assert.ok((await axisEnds(page))[1] >= 100.05);
  await page.locator(".signals td", { hasText: /^99\.95/ }).click();
  await axisComesTo(page, ([, high]) => high < 100.03);
  assert.deepEqual(faults, []);
});

test("a run that stalls or dies shows as unknown, and the page comes back by itself", async (t) => {
  const first = await demo(t, "0");
  const { page, faults } = await open(t, first.url, SCREENS.desktop);
  await shows(page, true);
  first.child.kill("SIGSTOP");
  await shows(page, false);
  first.child.kill("SIGCONT");
  await shows(page, true);

  await first.stop();
  await says(page, "[role=status]", /not connected/);
  await shows(page, false);
  await demo(t, new URL(first.url).port);
  await says(page, "[role=status]", /^live$/);
  await shows(page, true);
  // The browser itself notes each request that fails.
  assert.deepEqual(
    faults.filter((fault) => !fault.includes("net::ERR_")),
    [],
  );
});

test("with a token the page works, and without it nothing is told", async (t) => {
  const token = "0123456789abcdef";
  const { origin } = new URL((await demo(t, "0", { SPARSENSE_WEB_TOKEN: token })).url);
  const { page, faults } = await open(t, `${origin}/?token=${token}`, SCREENS.phone);
  await shows(page, true);
  for (const path of ["/", "/news", "/news?token=0123456789abcdeg"]) {
    assert.equal((await fetch(origin + path)).status, 403);
  }
  assert.deepEqual(faults, []);
});

test("the viewer picks among bands", async (t) => {
  const bands = ["--band", "99.9M:100M:5k", "--band", "100M:100.1M:5k"];
  const { url } = await serve(t, ["replay", scene, ...bands, "--web", "0"]);
  const { page, faults } = await open(t, url, SCREENS.desktop);
  await axisComesTo(page, ([low]) => low < 99.95);
  await page.getByLabel("Band").selectOption({ label: "100M:100.1M:5k" });
  await axisComesTo(page, ([low]) => low >= 100);
  assert.deepEqual(faults, []);
});
