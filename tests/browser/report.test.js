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
  pointOf,
  readAt,
  report,
  SCREENS,
  SENDER,
  save,
  scene,
  testEachScreen,
} from "./support.js";

async function openReady(t, url, settings) {
  const opened = await open(t, url, settings);
  await opened.page.waitForSelector(".ready");
  await eventually(
    () => paintedAt(opened.page, 0.5, 0.5),
    (state) => state !== "blank",
  );
  return opened;
}

const survey = report("survey.html", scene, "--duration", "10s");

testEachScreen("the waterfall shows and reads out what was sent", async (t, settings) => {
  const { page, faults } = await openReady(t, survey, settings);
  await assertFitsTheScreen(page);
  assert.deepEqual(
    [await paintedAt(page, SENDER, 0.325), await paintedAt(page, SENDER, 0.375)],
    ["busy", "free"],
  );
  assert.match(
    await readAt(page, CARRIER, 0.5),
    /^99\.9525 MHz\n.*\nbusy 100% of the time, peak (29|30|31) dB\nsignal \d/,
  );
  assert.match(await readAt(page, SENDER, 0.325), /00:00:03\.2\d\nbusy/);
  assert.match(await readAt(page, SENDER, 0.375), /00:00:03\.7\d\nfree$/);
  assert.deepEqual(faults, []);
});

testEachScreen("a table sorts and leads to its place", async (t, settings) => {
  const { page, faults } = await openReady(t, survey, settings);
  const frequencies = async () =>
    (await page.locator(".signals td:nth-child(2)").allTextContents()).map(Number);
  const title = page.locator(".signals th", { hasText: "MHz" });
  await title.click();
  assert.deepEqual(
    (await frequencies()).map((mhz) => mhz.toFixed(2)),
    ["99.95", "100.06"],
  );
  await title.click();
  assert.deepEqual(
    (await frequencies()).map((mhz) => mhz.toFixed(2)),
    ["100.06", "99.95"],
  );

  await page.locator(".signals tbody tr").last().locator("td").first().click();
  await axisComesTo(page, ([, high]) => high < 100.03);
  assert.equal(await paintedAt(page, 0.5, 0.5), "busy");
  await page.getByRole("button", { name: "Show all" }).click();
  await axisComesTo(page, ([, high]) => high >= 100.05);
  assert.deepEqual(faults, []);
});

testEachScreen("with scripts off, the picture and the tables are there", async (t, settings) => {
  const { page, faults } = await open(t, survey, { ...settings, javaScriptEnabled: false });
  const visible = () =>
    Promise.all(["img.peak", "img.duty", ".tools"].map((name) => page.locator(name).isVisible()));
  assert.deepEqual(await visible(), [true, false, false]);
  await page.getByLabel("Time busy").first().check();
  assert.deepEqual(await visible(), [false, true, false]);
  assert.equal(await page.locator(".signals tbody tr").count(), 2);
  assert.deepEqual(await axisEnds(page), [99.9, 100.1]);
  assert.deepEqual(faults, []);
});

test("the wheel zooms about the pointer, and a drag and the keys pan", async (t) => {
  const { page, faults } = await openReady(t, survey, SCREENS.desktop);
  await page.mouse.move(...(await pointOf(page, CARRIER, 0.5)));
  await page.mouse.wheel(0, -600);
  await axisComesTo(page, ([low, high]) => high - low <= 0.05);
  assert.match(await readAt(page, CARRIER, 0.5), /^99\.9525 MHz/);
  await page.mouse.down();
  await page.mouse.move(...(await pointOf(page, CARRIER + 0.4, 0.5)));
  await page.mouse.up();
  assert.match(await readAt(page, CARRIER + 0.4, 0.5), /^99\.9525 MHz/);
  await page.keyboard.press("ArrowRight");
  assert.match(await readAt(page, CARRIER + 0.2, 0.5), /^99\.9525 MHz/);
  assert.deepEqual(faults, []);
});

test("two fingers zoom", async (t) => {
  const { page, faults } = await openReady(t, survey, SCREENS.phone);
  const [x, y] = await pointOf(page, 0.5, 0.5);
  const device = await page.context().newCDPSession(page);
  for (const apart of [20, 40, 60, 80, 100]) {
    const touchPoints = [-1, 1].map((side, id) => ({ id, x: x + side * apart, y }));
    await device.send("Input.dispatchTouchEvent", {
      type: apart === 20 ? "touchStart" : "touchMove",
      touchPoints,
    });
  }
  await axisComesTo(page, ([low, high]) => low > 99.96 && high < 100.04);
  assert.deepEqual(faults, []);
});

test("times follow the page's zone through a change of the clocks", async (t) => {
  // Two hours of sweeps, in the middle of which Berlin's clocks jump from 02:00 to 03:00.
  const pass = (_, minute) => {
    const [date, time] = new Date(Date.UTC(2026, 2, 29, 0, minute)).toISOString().split(/[T.]/);
    const bins = Array.from({ length: 64 }, (_, bin) => -50 + 0.2 * Math.sin(bin * bin + 7 * minute));
    return `${date}, ${time}, 100000000, 100640000, 10000, 1000, ${bins.join(", ")}\n`;
  };
  save("night.csv", Array.from({ length: 120 }, pass).join(""));
  const url = report("night.html", "night.csv", "--time-zone", "UTC", "--page-zone", "Europe/Berlin");
  const { page, faults } = await openReady(t, url, { ...SCREENS.desktop, timezoneId: "Asia/Tokyo" });
  assert.match(await readAt(page, 0.5, 0.29), /2026-03-29 01:3\d/);
  assert.match(await readAt(page, 0.5, 0.79), /2026-03-29 03:3\d/);
  assert.deepEqual(faults, []);
});

test("a plan's names stay text, in the tables and in the readout", async (t) => {
  const name = "</script><img src=x onerror=alert(1)>'&amp;";
  save("plan.csv", `name,frequency,width\n${name},99.9525M,10k\nother,100.06M,10k\n`);
  const url = report("plan.html", scene, "--duration", "2s", "--plan", "plan.csv");
  const { page, faults } = await openReady(t, url, SCREENS.desktop);
  assert.equal(await page.locator(".channels td:nth-child(2)").first().textContent(), name);
  assert.equal((await readAt(page, 0.04, 0.5)).split("\n")[0], `99.9525 MHz ${name}`);
  assert.match(await readAt(page, 0.5, 0.5), /between channels/);
  assert.deepEqual(faults, []);
});
