// What the kiosk and a phone tell of each cast, in a real Chromium.

import assert from "node:assert/strict";
import { holdPhone, waved } from "./phone.js";
import { brokenServer, draw, hoursFromNow, openStage, press, script, sees, visit } from "./support.js";

/** Its bridge does not work. */
const HOME = `
[gpio]
simulated = true
[phone]
listen = "127.0.0.1:0"
[relays.fog]
pin = { bcm = 17 }
[[bindings]]
gesture = "lumos"
actions = [{ do = "relay_on", relay = "fog" }]
[[bindings]]
gesture = "incendio"
actions = [{ do = "colour", colour = "red" }, { do = "relay_off", relay = "fog" }]
[[bindings]]
gesture = "avis"
between = ${hoursFromNow(6)}
actions = [{ do = "colour", colour = "blue" }]
[bridges.hall]
address = "${await brokenServer()}"
key = "no-key"`;

const stage = openStage();
const { scene } = stage;

/** Waits for a cast with this name and outcome, and returns what the stage then shows. */
async function told(page, name, outcome) {
  const shown = await page.waitForFunction(
    ([name, outcome]) => {
      const text = (id) => document.getElementById(id).textContent;
      const stage = document.getElementById("stage");
      if (text("stage-title") !== name || stage.dataset.outcome !== outcome) return false;
      const tint = stage.style.getPropertyValue("--tint");
      return { mood: stage.dataset.mood, did: text("stage-text"), why: text("stage-why"), tint };
    },
    [name, outcome],
  );
  return shown.jsonValue();
}

scene("the kiosk names only what was done, and says why the rest was not", async (page, swish) => {
  await visit(page, (await swish.run(HOME)).url);
  await page.locator("#trouble").waitFor();
  await draw(page, await swish.outline("lumos"));
  const done = await told(page, "Lumos", "done");
  assert.deepEqual([done.mood, done.did, done.why], ["cast", "Switches fog on", ""]);

  await draw(page, await swish.outline("incendio"));
  const partly = await told(page, "Incendio", "partly");
  assert.deepEqual([partly.did, partly.tint], ["Switches fog off", "var(--gold)"]);
  assert.match(partly.why, /lamps/);

  await press(page, "Spells");
  await page.locator("#book").getByRole("button", { name: "Avis" }).tap();
  await press(page, "Cast it");
  const nothing = await told(page, "Avis", "nothing");
  assert.deepEqual([nothing.mood, nothing.did], ["missed", ""]);
  assert.match(nothing.why, /another time of day/);

  await press(page, "Spells");
  await swish.cast("avis");
  await sees(page, /Avis: nothing happened.*another time of day/);
});

scene("a phone tells a guest the truth, by sight and by touch", async (page, swish, context) => {
  await swish.run(HOME);
  const phone = await holdPhone(stage.browser);
  context.after(() => phone.page.close());
  await phone.page.addInitScript(() => (navigator.vibrate = (pattern) => (window.felt = pattern)));
  await phone.open(await swish.link());
  await phone.cast(waved(await swish.outline("lumos")));
  const refused = await told(phone.page, "Lumos", "nothing");
  assert.deepEqual([refused.mood, refused.did], ["missed", ""]);
  assert.match(refused.why, /owners only/);
  assert.deepEqual(await phone.page.evaluate(() => window.felt), [30, 60, 30]);

  await phone.open(await swish.link("owner"));
  await sees(phone.page, ": owner");
  await phone.cast(waved(await swish.outline("lumos")));
  assert.equal((await told(phone.page, "Lumos", "done")).did, "Switches fog on");
  assert.deepEqual(await phone.page.evaluate(() => window.felt), [60]);
});

scene("Cast shows a sign at bedtime, when a spell switches nothing on", async (page, swish) => {
  await visit(page, (await swish.run(`${HOME}\n[house]\nawake = ${hoursFromNow(6)}`)).url);
  await page.locator("#bedtime").waitFor();
  await draw(page, await swish.outline("lumos"));
  assert.match((await told(page, "Lumos", "nothing")).why, /bedtime/);
  swish.reload(HOME);
  await page.locator("#bedtime").waitFor({ state: "hidden" });
});

scene("a tilt, a tap, a dial and a late stroke that came to nothing say so", async (page, swish) => {
  await swish.run(HOME);
  const state = await swish.state();
  const nothing = { event: "gesture", device: "hand", score: 1, stroke: [], outcome: "nothing", did: [], why: "No." };
  for (const [heading, fields] of [
    ["All On", { gesture: "all_on", because: ["hours"] }],
    ["Tap", { gesture: "tap", because: ["unbound"] }],
    ["Twist", { gesture: null, twist: true, because: ["hours"] }],
    ["Too late", { gesture: null, late: true, because: ["late"] }],
  ]) {
    await script(page, [state, { ...nothing, ...fields }]);
    await visit(page, swish.url);
    const { mood, did, why } = await told(page, heading, "nothing");
    assert.deepEqual([mood, did, why], ["missed", "", "No."]);
  }
});

scene("a tap that swish refuses is shown as failed, and moves no switch", async (page, swish) => {
  await visit(page, (await swish.run(HOME)).url);
  await page.route("**/api/act", (route) => route.fulfill({ status: 503, json: { error: "swish was held up" } }));
  await page.getByRole("switch", { name: "Fog" }).tap();
  await sees(page, "swish was held up");
  assert.equal(await page.getByRole("switch", { name: "Fog" }).isChecked(), false);
});
