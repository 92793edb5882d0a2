// What the pages play in a real Chromium. ALSA's `null` device stands in for the speaker.

import assert from "node:assert/strict";
import { after, before, test } from "node:test";
import { holdPhone, waved } from "./phone.js";
import { Swish, draw, launchBrowser, newPage, press, sees, visit } from "./support.js";

/** The pages' sounds are told apart by their lengths. */
const [CHIME, LOCK, THUNDER] = [2, 0.9, 4];
const bind = (spell, actions) => `[[bindings]]\ngesture = "${spell}"\nactions = [${actions}]\n`;
const LUMOS = bind("lumos", `{ do = "sound", sound = "chime" }`);

let browser;
before(async () => (browser = await launchBrowser()));
after(() => browser.close());

/** Notes each sound that starts or is stopped, and the loudest sample that leaves the page. */
function listen(page) {
  return page.addInitScript(() => {
    const ear = (window.ear = { started: [], times: [], stopped: 0, peak: 0, isOpen: false });
    const { start, stop } = AudioBufferSourceNode.prototype;
    const { connect } = AudioNode.prototype;
    AudioBufferSourceNode.prototype.start = function () {
      ear.started.push(Math.round(this.buffer.duration * 10) / 10);
      ear.times.push(performance.now());
      start.call(this);
    };
    AudioBufferSourceNode.prototype.stop = function (when) {
      ear.stopped++;
      stop.call(this, when);
    };
    AudioNode.prototype.connect = function (next) {
      if (next instanceof AudioDestinationNode) {
        ear.isOpen = true;
        const meter = connect.call(this, new AnalyserNode(this.context, { fftSize: 32768 }));
        const samples = new Float32Array(meter.fftSize);
        setInterval(() => {
          meter.getFloatTimeDomainData(samples);
          ear.peak = samples.reduce((peak, sample) => Math.max(peak, sample), ear.peak);
        }, 100);
      }
      return connect.call(this, next);
    };
  });
}

const ear = (page) => page.evaluate(() => window.ear);

async function hears(page, sounds) {
  await page.waitForFunction((count) => window.ear.started.length >= count && window.ear.peak > 0.1, sounds.length);
  assert.deepEqual((await ear(page)).started, sounds);
}

/** Waits until the page holds a sound, since one that comes a second late is dropped. */
function fetches(page, sound) {
  return page.waitForResponse(`**/sounds/${sound}.wav`).then((response) => response.finished());
}

async function cast(page, swish, spell) {
  await draw(page, await swish.outline(spell));
  await page.locator("[data-mood=cast]").getByRole("heading", { name: spell }).waitFor();
}

function scene(name, play) {
  test(name, async (context) => {
    const [swish, page, faults] = [new Swish(), await newPage(browser), []];
    context.after(() => Promise.all([page.close(), swish.remove()]));
    page.on("pageerror", (error) => faults.push(error.message));
    page.on("console", (line) => /Content.Security.Policy/i.test(line.text()) && faults.push(line.text()));
    await listen(page);
    await play(page, swish, context);
    assert.deepEqual(faults, []);
  });
}

scene("the demo is heard, and its mute button is remembered", async (page, swish) => {
  await swish.demo("--still");
  const { spells } = await swish.state();
  assert.ok(spells.every(({ does }) => does.some((deed) => /plays the/i.test(deed))));
  await Promise.all([fetches(page, "ghost"), visit(page, swish.url)]);
  await cast(page, swish, "stupefy");
  await hears(page, [THUNDER]);
  await press(page, "Mute");

  await visit(page, swish.url);
  await cast(page, swish, "lumos");
  await Promise.all([fetches(page, "ghost"), press(page, "Unmute")]);
  await cast(page, swish, "locomotor");
  await hears(page, [LOCK]);
});

scene("a home that binds no sound has no button, and opens no audio", async (page, swish) => {
  const home = `[sound]\nspeaker = false\n[gpio]\nsimulated = true\n[relays]\nfan = { pin = { bcm = 17 } }\n`;
  await visit(page, (await swish.run(home + bind("lumos", `{ do = "relay_on", relay = "fan" }`))).url);
  await cast(page, swish, "lumos");
  assert.equal((await ear(page)).isOpen, false);
  assert.ok(await page.locator("#mute").isHidden());
});

scene("a page beside the speaker plays only while that cannot", async (page, swish) => {
  await visit(page, (await swish.run(`[sound]\ndevice = "null"\n${LUMOS}`)).url);
  await cast(page, swish, "lumos");
  assert.equal((await ear(page)).isOpen, false);
  await Promise.all([fetches(page, "chime"), swish.reload(`[sound]\ndevice = "absent"\n${LUMOS}`)]);
  await sees(page, "there is no such device");
  await cast(page, swish, "lumos");
  await hears(page, [CHIME]);
});

scene("a page elsewhere plays too, at the action's volume, until it is stopped", async (page, swish) => {
  await page.setExtraHTTPHeaders({ "x-forwarded-for": "192.0.2.7" });
  const show = `{ do = "sound", sound = "thunder", volume = 40 }, { do = "wait", length = "2s" }, { do = "sound_off" }`;
  await swish.run(`[sound]\ndevice = "null"\n${bind("lumos", show)}`);
  await Promise.all([fetches(page, "thunder"), visit(page, swish.url)]);
  await cast(page, swish, "lumos");
  await hears(page, [THUNDER]);
  await page.waitForFunction(() => window.ear.stopped === 1);
  assert.ok((await ear(page)).peak < 0.45);
});

scene("a phone plays its own show in time, and nobody else's", async (kiosk, swish, context) => {
  const show = `{ do = "sound", sound = "lock" }, { do = "wait", length = "2s" }, { do = "sound", sound = "thunder" }`;
  await swish.run(`[sound]\ndevice = "null"\n[phone]\nlisten = "127.0.0.1:0"\n${LUMOS}${bind("avis", show)}`);
  await visit(kiosk, swish.url);
  await kiosk.locator("#invitation .qr").waitFor();
  const { code } = await (await fetch(`${swish.url}/api/phones`)).json();
  const phone = await holdPhone(browser);
  context.after(() => phone.page.close());
  await listen(phone.page);
  await Promise.all([fetches(phone.page, "thunder"), phone.open(code.url)]);

  await cast(kiosk, swish, "lumos");
  await phone.cast(waved(await swish.outline("avis")));
  await hears(phone.page, [LOCK, THUNDER]);
  const [first, second] = (await ear(phone.page)).times;
  assert.ok(second - first > 1000);
  await press(phone.page, "Mute");
  await phone.page.reload();
  await sees(phone.page, "Unmute");
});
