// The Camera view and a camera's trail, in a real Chromium. The camera is a drawn film.

import assert from "node:assert/strict";
import { after, before, test } from "node:test";
import { camera } from "./film.js";
import { Swish, ZIGZAG, launchBrowser, newPage, press, sees, visit } from "./support.js";

/** A spell is shown as cast only if it does something. */
const INCENDIO = `[sound]
speaker = false
[[bindings]]
gesture = "incendio"
actions = [{ do = "sound", sound = "whoosh" }]
`;

let browser;
before(async () => (browser = await launchBrowser()));
after(() => browser.close());

function scene(name, play) {
  test(name, async (context) => {
    const [swish, page, faults, looks] = [new Swish(), await newPage(browser), [], []];
    context.after(() => Promise.all([page.close(), swish.remove()]));
    page.on("pageerror", (error) => faults.push(error.message));
    page.on("request", (request) => request.url().includes("/api/cameras/") && looks.push(request));
    await swish.run("");
    await visit(page, swish.url);
    await play(page, swish, looks);
    assert.deepEqual(faults, []);
  });
}

/** The red of the picture at these shares of its width and height. */
function greyAt(page, place) {
  return page.locator("#camera-picture").evaluate((canvas, [x, y]) => {
    return canvas.getContext("2d").getImageData(x * canvas.width, y * canvas.height, 1, 1).data[0];
  }, place);
}

scene(
  "the view shows the picture, the tip and the lamp, and fetches only while it shows",
  async (page, swish, looks) => {
    assert.equal(await page.getByRole("button", { name: "Camera" }).count(), 0);
    swish.reload(INCENDIO + camera(swish, await swish.outline("incendio")));
    await page.locator("[data-mood=waving]").waitFor();
    await page.locator("[data-mood=cast]").getByRole("heading", { name: "Incendio" }).waitFor();
    assert.equal(looks.length, 0);

    await press(page, "Camera");
    await page.locator("#camera-tip").waitFor();
    await page.locator("#camera-marks .ignored").first().waitFor();
    assert.deepEqual([(await greyAt(page, [0.9, 0.1])) > 250, (await greyAt(page, [0.1, 0.1])) < 128], [true, true]);

    await press(page, "Cast");
    assert.equal(await greyAt(page, [0.9, 0.1]), 0);
    await page.locator("[data-mood=waving]").waitFor();
    const count = looks.length;
    await page.locator("[data-mood=cast]").waitFor();
    assert.equal(looks.length, count);
  },
);

scene("a drag gives a mask that the configuration takes", async (page, swish) => {
  swish.reload(camera(swish, ZIGZAG));
  await press(page, "Camera");
  await page.locator("#camera-tip").waitFor();
  const { x, y, width, height } = await page.locator("#camera-frame").boundingBox();
  await page.mouse.move(x + width * 0.8, y + height * 0.3);
  await page.mouse.down();
  await page.mouse.move(x + width + 30, y - 5, { steps: 4 });
  await page.mouse.up();
  const line = await page.locator("#camera-mask").textContent();
  assert.equal(line, "masks = [{ left = 0.8, top = 0, right = 1, bottom = 0.3 }]");
  swish.reload(`${camera(swish, ZIGZAG)}${line}`);
  await page.locator("#camera-marks .masked").waitFor();
});

scene("the view tells a camera's trouble, and goes when the kiosk becomes view-only", async (page, swish) => {
  swish.reload(`[devices.camera]\nkind = "camera"\nsource = "/no/<b>camera"`);
  await press(page, "Camera");
  await page.locator("#camera-advice").getByText('There is no "/no/<b>camera"').waitFor();
  swish.reload(camera(swish, ZIGZAG));
  await page.locator("#camera-tip").waitFor();
  swish.reload(`view_only = true\n${camera(swish, ZIGZAG)}`);
  await page.locator("body.view-only #cast").waitFor();
  assert.equal(await page.getByRole("button", { name: "Camera" }).count(), 0);
  assert.equal(await greyAt(page, [0.9, 0.1]), 0);
});

scene("a camera gives a lesson its examples", async (page, swish) => {
  swish.reload(camera(swish, ZIGZAG));
  await press(page, "Teach");
  await sees(page, "Beautiful!");
});
