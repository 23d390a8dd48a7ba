// The page with a mouse and keys, at a desktop's size.

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { after, test } from "node:test";
import { gzipSync } from "node:zlib";
import jsQR from "jsqr";
import { PNG } from "pngjs";
import { build, DESKTOP, launch, LONGEST_TEST, serve, Visit } from "./visit.js";

const site = await serve();
const browser = await launch();
const folder = mkdtempSync(`${tmpdir()}/buddhabrot-page-`);
const RELEASED = "tests/io/released";
// It is clean within seconds, and quick to draw in software.
const SMALL = "#preset=limit-100&image.size=320,240";

after(async () => {
    await browser.close();
    site.close();
    rmSync(folder, { recursive: true });
});

function pageTest(name, body, options = {}) {
    test(name, { timeout: LONGEST_TEST }, async () => {
        const context = await browser.newContext({ ...DESKTOP, permissions: ["clipboard-read", "clipboard-write"], ...options });
        try {
            const visit = new Visit(await context.newPage());
            await body(visit, visit.page);
            if (!options.expectsErrors) assert.deepEqual(visit.errors, []);
        } finally {
            await context.close();
        }
    });
}

/** With the desktop's program. */
function render(source, output, ...flags) {
    execFileSync(`${build}/buddhabrot`, ["render", source, "-o", `${folder}/${output}`, ...flags], { stdio: "pipe" });
    return readFileSync(`${folder}/${output}`);
}

function meanDifference(first, second) {
    assert.deepEqual([first.width, first.height], [second.width, second.height]);
    return first.data.reduce((sum, value, index) => sum + Math.abs(value - second.data[index]), 0) / (3 * first.width * first.height);
}

function brightness({ data }) {
    return data.reduce((sum, value, index) => sum + (index % 4 < 3 ? value : 0), 0) / (0.75 * data.length);
}

async function drop(page, name, bytes) {
    await page.evaluate(
        ([file, values]) => {
            const dataTransfer = new DataTransfer();
            dataTransfer.items.add(new File([new Uint8Array(values)], file));
            document.querySelector("canvas").dispatchEvent(new DragEvent("drop", { dataTransfer, bubbles: true }));
        },
        [name, [...bytes]],
    );
}

/** The picture alone, once the hints have gone. */
async function cleanPicture(visit) {
    await visit.until((state) => state.isPaused);
    await visit.page.keyboard.press("h");
    await visit.until((state) => state.notice.includes("panels"));
    await visit.until((state) => state.notice === "");
    return visit.screenshot();
}

test("the whole site is under 3 MB, compressed", () => {
    const sizes = readdirSync(`${build}/web`).map((file) => gzipSync(readFileSync(`${build}/web/${file}`)).length);
    assert.ok(sizes.reduce((sum, size) => sum + size) < 3e6);
});

for (const fragment of ["#preset=nebulabrot&look.glow=0.4", "#preset=buddhabrot&fractal.formula=z%5E3%2Bc&view.center=0,0&look.colormap=viridis"]) {
    pageTest(
        `the canvas shows the picture that render makes of ${fragment}`,
        async (visit) => {
            await visit.open(site.address + fragment);
            const wanted = PNG.sync.read(render(site.address + fragment, "wanted.png", "--size", "300x200", "--noise", "1", "--seed", "1"));
            assert.ok(brightness(wanted) > 15);
            assert.ok(meanDifference(await cleanPicture(visit), wanted) < 2);
        },
        { viewport: { width: 300, height: 200 } },
    );
}

for (const [kind, headers] of Object.entries({
    "no headers": {},
    "the headers for threads": { "Cross-Origin-Opener-Policy": "same-origin", "Cross-Origin-Embedder-Policy": "require-corp" },
})) {
    pageTest(`from a host with ${kind}, it asks no other, and opens again once that host is gone`, async (visit, page) => {
        const own = await serve(headers);
        const asked = [];
        page.context().on("request", (request) => asked.push(request.url()));
        await visit.open(own.address + SMALL);
        await page.evaluate(async (address) => {
            const copies = await caches.open(address);
            while ((await copies.keys()).length < 6) await new Promise((later) => setTimeout(later, 100));
        }, own.address);
        await visit.until((state) => state.isPaused);
        own.close();
        await page.goto("about:blank");
        await visit.open(`${own.address}index.html#preset=cubic`);
        assert.equal(await page.title(), "cubic – Buddhabrot");
        assert.deepEqual(asked.filter((address) => !address.replace("blob:", "").startsWith(new URL(own.address).origin)), []);
    });
}

pageTest("the address follows the view with no new history, and Share gives it as text and as a QR code", async (visit, page) => {
    await visit.open(site.address + SMALL);
    const entries = await page.evaluate(() => history.length);
    await page.mouse.move(640, 300);
    await page.mouse.wheel(0, -300);
    assert.ok(Math.abs((await visit.changed("view.span")) - 2.75 / 1.3 ** 3) < 0.2);
    const center = await visit.setting("view.center");
    await page.mouse.down();
    await page.mouse.move(700, 350);
    await page.mouse.up();
    await visit.changed("view.center", center);
    assert.equal(await page.evaluate(() => history.length), entries);

    await visit.press("Copies a link");
    await page.getByText("The link is copied").waitFor();
    assert.equal(await page.evaluate(() => navigator.clipboard.readText()), page.url());
    const code = PNG.sync.read(await page.locator("#code").screenshot());
    assert.equal(jsQR(code.data, code.width, code.height).data, page.url());
});

pageTest("S, Export and Save download what the desktop opens as the same scene", async (visit, page) => {
    await visit.open(`${site.address}${SMALL}&look.exposure=0.75`);
    const picture = await visit.download(() => page.keyboard.press("s"));
    await visit.press("Open, save");
    assert.deepEqual(Object.keys(await visit.controls()).filter((name) => /video|Quit/.test(name)), []);
    await visit.press("Export image", "Width");
    await page.keyboard.type("200\n");
    const exported = await visit.download(() => visit.press("Export…"));
    assert.equal(PNG.sync.read(exported.bytes).height, 150);
    const scene = await visit.download(() => visit.press("Open, save", "Save…"));
    for (const { name, bytes } of [picture, exported, scene]) {
        writeFileSync(`${folder}/${name}`, bytes);
        assert.match(render(`${folder}/${name}`, "scene.toml", "--samples", "1000").toString(), /exposure = 0.75[^]*max_iterations = 100\n/);
    }
});

pageTest("an export that is too large is refused, and one that is cancelled downloads nothing", async (visit, page) => {
    const downloads = [];
    page.on("download", (download) => downloads.push(download));
    await visit.open(`${site.address}#preset=nebulabrot&layer.1.max_iterations=1e6&image.size=320,240`);
    await visit.press("Open, save", "Export image", "Width");
    await page.keyboard.type("30000\n");
    await visit.press("Export…", "Size");
    assert.deepEqual(Object.keys(await visit.controls()).filter((name) => /^(HD|16K|A0|Cancel)/.test(name)), ["HD"]);
    await visit.press("HD", "Export…", "Cancel");
    await visit.until((state) => state.notice === "The export was cancelled" && !state.isPaused);
    assert.deepEqual(downloads, []);
});

pageTest("the timeline plays, and G flies to a sight", async (visit, page) => {
    await visit.open(site.address + SMALL);
    await visit.press("Shows the timeline", "Animation", "power-sweep", "Plays");
    await visit.changed("fractal.power", await visit.changed("fractal.power"));
    await visit.follow(`${site.address}#preset=limit-100`);
    await page.keyboard.press("g");
    await visit.until((state) => (new URLSearchParams(state.fragment).get("view.span") ?? 3) < 0.1);
});

pageTest("what the first release kept in a browser opens: the last scene, the shelf and a look", async (visit, page) => {
    await page.route("**/blank", (route) => route.fulfill({ contentType: "text/html", body: "<link rel=icon href=icon.png>" }));
    await page.goto(`${site.address}blank`);
    await page.evaluate(async (files) => {
        const opening = indexedDB.open("buddhabrot");
        opening.onupgradeneeded = () => {
            const store = opening.result.createObjectStore("files");
            for (const [path, { modified, bytes }] of Object.entries(files))
                store.put({ modified, bytes: Uint8Array.from(atob(bytes), (letter) => letter.charCodeAt()) }, path);
        };
        await new Promise((opened) => (opening.onsuccess = opened));
    }, JSON.parse(readFileSync("tests/web/stored-first.json")));
    await visit.open(site.address);
    await visit.press("Reopen the last scene");
    assert.equal(Number(await visit.changed("view.span")).toFixed(3), (1.5 / 1.3).toFixed(3));
    await visit.press("Scene", "Your work", "Buddhabrot");
    await visit.until((state) => state.fragment.startsWith("#preset=limit-20&view.span=1.5&"));
    await visit.press("Colour");
    assert.ok((await visit.controls())["mine-1"]);
});

pageTest("scenes, pictures, places and palettes open by a drop, a paste or the picker", async (visit, page) => {
    await visit.open(site.address + SMALL);
    for (const file of ["9a0f656.png", "e6e1f92.jpg", "e6e1f92.tif", "5788ffa.ckpt", "5788ffa.toml", "../places/valley.kfr"]) {
        const name = file.split("/").pop();
        await drop(page, name, readFileSync(`${RELEASED}/${file}`));
        await page.waitForFunction((title) => document.title.startsWith(title), name);
    }
    await drop(page, "two.ggr", readFileSync("tests/io/palettes/two.ggr"));
    await visit.changed("look.gradient");
    await drop(page, "5788ffa.exr", readFileSync(`${RELEASED}/5788ffa.exr`));
    await visit.until((state) => state.notice.includes("only the desktop program"));

    await page.evaluate(() => navigator.clipboard.writeText("https://example.org/#preset=limit-20&view.span=1.25"));
    await page.keyboard.press("Control+v");
    await visit.until((state) => state.fragment.startsWith("#preset=limit-20&view.span=1.25"));
    const [chooser] = await Promise.all([page.waitForEvent("filechooser"), visit.press("Open, save", "Open…")]);
    await chooser.setFiles({ name: "mine <b>ü.toml", mimeType: "text/plain", buffer: Buffer.from("\ufeffversion = 1\r\nview.span = 2.5\r\n") });
    await page.waitForFunction(() => document.title === "mine <b>ü.toml – Buddhabrot");
});

pageTest("the shelf and the last scene outlast the tab, and two tabs keep each other's work", async (visit, page) => {
    const other = new Visit(await page.context().newPage());
    await visit.open(site.address + SMALL);
    await other.open(`${site.address}#preset=limit-20&image.size=300,300`);
    for (const each of [other, visit]) {
        await each.press("Open, save", "Put on the shelf");
        await each.until((state) => state.notice.includes("shelf"));
        await each.page.waitForTimeout(1500);
        await each.page.close();
    }
    const later = await new Visit(await page.context().newPage()).open(site.address);
    await later.press("Reopen the last scene");
    assert.match(await later.changed("preset"), /limit-/);
    await later.press("Scene", "Your work");
    const shelf = await later.page.evaluate(() => {
        const names = [];
        window.buddhabrot.run((viewer) => {
            viewer.watchControls((name, place) => place[3] > 100 && names.push(`${name} ${place}`));
            viewer.button(2, false, 0);
        });
        return names;
    });
    assert.equal(new Set(shelf).size, 2);
});

pageTest("a bad link gets a message and the default picture, and its text is never markup", async (visit, page) => {
    await visit.open(`${site.address}#preset=${encodeURIComponent("<img src=x onerror=window.ran=1>")}`);
    assert.match(await page.locator("#notice").textContent(), /default picture.*no preset <img src=x/);
    assert.equal(await page.evaluate(() => window.ran ?? document.querySelector("#notice").childElementCount), 0);
    assert.equal(await page.title(), "nebulabrot – Buddhabrot");
    for (const [fragment, cause] of [
        ["layer.max_iterations=1e30", "max_iterations must be"],
        [`fractal.formula=${"(".repeat(100_000)}`, "fractal.formula"],
        ["view.span=%ff%00", "view.span must be"],
    ]) {
        await visit.follow(`${site.address}#preset=cubic&${fragment}`);
        await visit.until((state, words) => state.notice.includes(words), cause);
        assert.equal(await page.title(), "nebulabrot – Buddhabrot");
    }
    // Its size is only a shape.
    await visit.follow(`${site.address}#preset=limit-20&image.size=262144,262144`);
    await visit.until((state) => document.title.startsWith("link") && state.isPaused);
});

pageTest("it pauses while it is hidden, and once it is clean it neither samples nor draws", async (visit, page) => {
    const setHidden = (value) =>
        page.evaluate((hidden) => {
            Object.defineProperty(document, "hidden", { value: hidden, configurable: true });
            document.dispatchEvent(new Event("visibilitychange"));
        }, value);
    await visit.open(`${site.address}#preset=limit-1000000&image.size=320,240`);
    await setHidden(true);
    await visit.until((state) => state.isPaused && state.noise > 0.02);
    await setHidden(false);
    await visit.until((state) => !state.isPaused);

    await visit.follow(site.address + SMALL);
    await visit.until((state) => state.isPaused && state.noise <= 0.02);
    await page.evaluate(() => (window.buddhabrot.present = () => (window.hasDrawn = true)));
    await page.waitForFunction(() => window.hasDrawn === false || (window.hasDrawn = false), undefined, { polling: 2000 });
    await page.keyboard.press("Space");
    const { samples } = await visit.state();
    await visit.until((state, before) => state.samples > before && !state.isPaused, samples);
});

for (const isRestored of [true, false]) {
    pageTest(
        `the picture and its samples come back after a WebGL context is lost${isRestored ? "" : " for good"}`,
        async (visit, page) => {
            await visit.open(`${site.address}#preset=limit-100`);
            await visit.until((state) => state.isPaused);
            await page.evaluate(() => (window.losing = document.querySelector("canvas").getContext("webgl2").getExtension("WEBGL_lose_context")).loseContext());
            await visit.until((state) => !state.hasPicture);
            const { samples } = await visit.state();
            if (isRestored) await page.evaluate(() => window.losing.restoreContext());
            await visit.until((state, before) => state.hasPicture && state.samples >= before, samples);
            const wanted = PNG.sync.read(render("limit-100", "wanted.png", "--size", "300x200", "--noise", "1", "--seed", "1"));
            assert.ok(meanDifference(await cleanPicture(visit), wanted) < 2);
        },
        { viewport: { width: 300, height: 200 } },
    );
}

pageTest("the browser keeps its shortcuts, and a field keeps the viewer's", async (visit, page) => {
    await visit.open(site.address + SMALL);
    const isTaken = (event) => page.evaluate((init) => !document.body.dispatchEvent(new KeyboardEvent("keydown", { ...init, bubbles: true, cancelable: true })), event);
    for (const key of ["r", "l", "d", "s", "+", "0", "f"]) assert.equal(await isTaken({ key, ctrlKey: true }), false, key);
    for (const key of ["F5", "F11", "F12", "Tab"]) assert.equal(await isTaken({ key }), false, key);
    assert.equal(await isTaken({ key: "ArrowLeft", altKey: true }), false);
    assert.equal(await isTaken({ key: "z", metaKey: true }), true);

    await visit.press("Fractal", "text z^power");
    await page.keyboard.type("sin(z) + c\n");
    await visit.until((state) => state.fragment.includes("fractal.formula=sin%28z%29%20%2B%20c") && !state.fieldPlace);
});

pageTest("How it works has a link of its own, and opens again at once", async (visit, page) => {
    await visit.open(`${site.address}#preset=cubic&how-it-works`);
    await page.waitForFunction(() => window.buddhabrot.state.hasPicture);
    while (!(await visit.controls()).Next) await page.waitForTimeout(100);
    await visit.press("×");
    await visit.until((state) => state.fragment === "#preset=cubic");
    await page.keyboard.press("i");
    await visit.until((state) => state.fragment === "#preset=cubic&how-it-works");
});

for (const [lack, sentence] of [
    ["HTMLCanvasElement.prototype.getContext = () => null", "no WebGL 2"],
    ["delete window.WebAssembly", "no WebAssembly"],
    ["delete Navigator.prototype.serviceWorker", "use threads"],
]) {
    pageTest(
        `a browser that lacks something gets a sentence: ${sentence}`,
        async (visit, page) => {
            await page.addInitScript(lack);
            await page.goto(site.address, { waitUntil: "commit" });
            await page.getByRole("alert").getByText(sentence).waitFor();
            assert.ok(await page.locator("progress").isHidden());
        },
        { expectsErrors: true },
    );
}
