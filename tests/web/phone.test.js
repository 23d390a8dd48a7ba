// The page under fingers, at a phone's size.

import assert from "node:assert/strict";
import { after, test } from "node:test";
import { launch, LONGEST_TEST, PHONE, serve, Visit } from "./visit.js";

const site = await serve();
const browser = await launch();

after(async () => {
    await browser.close();
    site.close();
});

function phoneTest(name, body, deviceScaleFactor = 1) {
    test(name, { timeout: LONGEST_TEST }, async () => {
        const context = await browser.newContext({ ...PHONE, deviceScaleFactor });
        try {
            const visit = await new Visit(await context.newPage()).open(`${site.address}#preset=limit-100`);
            await body(visit, visit.page);
            assert.deepEqual(visit.errors, []);
        } finally {
            await context.close();
        }
    });
}

async function settles(visit, key, wanted, tolerance) {
    await visit.until(
        (state, [name, values, most]) => {
            const got = new URLSearchParams(state.fragment).get(name)?.split(",");
            return got && values.every((value, index) => Math.abs(got[index] - value) < most);
        },
        [key, wanted, tolerance],
    );
}

phoneTest("the picture stays under the fingers that drag, pinch and twist it", async (visit) => {
    await visit.follow(`${site.address}#preset=limit-100&view.center=0,0&view.span=3.9&view.rotation=0`);
    // 100 pixels are a unit.
    await visit.swipe([100, 200, 200, 250]);
    await settles(visit, "view.center", [-1, 0.5], 0.02);
    await visit.swipe([145, 300, 95, 300], [245, 300, 295, 300]);
    await settles(visit, "view.span", [1.95], 0.01);
    assert.equal(await visit.setting("view.rotation"), "0");
    // A quarter turn clockwise, of which the first degrees do nothing.
    await visit.swipe([115, 300, 195, 220], [275, 300, 195, 380]);
    await settles(visit, "view.rotation", [75], 5);
});

phoneTest("the sheet leaves the picture most of the screen, and fingers can use it", async (visit, page) => {
    const folded = await visit.controls();
    assert.ok(folded.Scene[1] > 0.75 * PHONE.viewport.height);
    assert.equal(folded.Exposure, undefined);
    await visit.press("Main");
    for (const [name, [, , width, height]] of Object.entries(await visit.controls())) assert.ok(Math.min(width, height) >= 34, name);

    // Up, across a slider, scrolls and leaves it alone. Along it moves it.
    const [x, y] = await visit.middleOf("Exposure");
    await visit.swipe([x, y, x + 5, y - 60]);
    const [, scrolled] = await visit.middleOf("Exposure");
    assert.ok(scrolled < y - 30);
    assert.equal(await visit.setting("look.exposure"), null);
    await visit.swipe([x, scrolled, x + 70, scrolled]);
    assert.ok((await visit.changed("look.exposure")) > 1);

    await visit.press("View", "Span");
    assert.equal(await page.evaluate(() => document.activeElement.id), "field");
    await page.keyboard.insertText("0.5");
    await page.keyboard.press("Enter");
    await settles(visit, "view.span", [0.5], 1e-9);

    await page.setViewportSize({ width: 760, height: 360 });
    await page.waitForFunction(() => document.querySelector("canvas").width === 760);
    for (const [name, [left, , width]] of Object.entries(await visit.controls()))
        if (!/New here|Not now|haze|Fly/.test(name)) assert.ok(left + width < 380, name);

    await visit.press("Open, save");
    await visit.swipe([150, 300, 150, 60]);
    await visit.swipe([150, 300, 150, 60]);
    await visit.press("Hide the panels");
    assert.equal((await visit.controls()).Scene, undefined);
    await page.touchscreen.tap(500, 100);
    assert.ok((await visit.controls()).Scene);
});

phoneTest(
    "on a dense screen the canvas has every pixel, and eight layers fit into the phone's memory",
    async (visit, page) => {
        assert.equal(await page.evaluate(() => document.querySelector("canvas").width), 3 * PHONE.viewport.width);
        const layers = [2, 3, 4, 5, 6, 7, 8].map((layer) => `&layer.${layer}.max_iterations=${10 * layer}`).join("");
        await visit.follow(`${site.address}#preset=limit-100&view.center=-0.5,0.3&view.rotation=30${layers}`);
        await visit.until((state) => (document.title.startsWith("link") && state.noise < 1) || state.notice.includes("memory"));
        assert.doesNotMatch((await visit.state()).notice, /memory/);
    },
    3,
);
