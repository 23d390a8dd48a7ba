// Opens the built site in Chromium, from a folder of a host that sets no headers.

import { execFileSync } from "node:child_process";
import { readFile } from "node:fs/promises";
import { createServer } from "node:http";
import { extname, resolve } from "node:path";
import { chromium } from "playwright-core";
import { PNG } from "pngjs";

export const build = resolve(process.env.BUILD_DIR ?? "build");
export const DESKTOP = { viewport: { width: 960, height: 600 } };
export const PHONE = { viewport: { width: 390, height: 760 }, deviceScaleFactor: 2, hasTouch: true, isMobile: true };
// In ms. Playwright would wait for ever for a page that hangs.
export const LONGEST_TEST = 180_000;

const FOLDER = "/some/folder/";
const TYPES = { ".html": "text/html", ".js": "text/javascript", ".css": "text/css", ".png": "image/png" };

export async function serve(headers = {}) {
    const server = createServer(async (request, response) => {
        const path = new URL(request.url, "http://localhost").pathname;
        const file = path.slice(FOLDER.length) || "index.html";
        const bytes = path.startsWith(FOLDER) && (await readFile(`${build}/web/${file}`).catch(() => false));
        response.writeHead(bytes ? 200 : 404, { "Content-Type": TYPES[extname(file)] ?? "application/octet-stream", ...headers });
        response.end(bytes || "");
    });
    await new Promise((listening) => server.listen(0, "127.0.0.1", listening));
    const close = () => {
        server.close();
        server.closeAllConnections();
    };
    return { address: `http://127.0.0.1:${server.address().port}${FOLDER}`, close };
}

export function launch(args = []) {
    const executablePath = process.env.CHROMIUM ?? execFileSync("sh", ["-c", "command -v chromium"], { encoding: "utf8" }).trim();
    return chromium.launch({ executablePath, args: ["--enable-unsafe-swiftshader", "--disable-quic", ...args] });
}

export class Visit {
    errors = [];

    constructor(page) {
        this.page = page;
        page.setDefaultTimeout(Number(process.env.PATIENCE ?? 60_000));
        page.on("pageerror", (error) => this.errors.push(error.message));
        page.on("console", (message) => {
            if (message.type() === "error" || /WebGL: INVALID|GL_INVALID/.test(message.text())) this.errors.push(message.text());
        });
    }

    async open(link) {
        await this.page.goto(link, { waitUntil: "commit" });
        return this.until((state) => state.hasPicture);
    }

    /** As from the address bar, once the page is open. A key or a finger could otherwise come before the page hears of it. */
    follow(link) {
        return this.page.evaluate(
            (address) =>
                new Promise((resolve) => {
                    window.addEventListener("hashchange", () => resolve(), { once: true });
                    location.href = address;
                }),
            link,
        );
    }

    /** `test` runs in the page. */
    async until(test, argument) {
        const passes = `window.buddhabrot?.state && (${test})(buddhabrot.state, ${JSON.stringify(argument)})`;
        await this.page.waitForFunction(passes, undefined, { polling: 50 }).catch(async (cause) => {
            throw new Error(`${test} never held for ${JSON.stringify(await this.state())}; ${this.errors}`, { cause });
        });
        return this;
    }

    state() {
        return this.page.evaluate(() => window.buddhabrot?.state);
    }

    async setting(key) {
        return new URLSearchParams(new URL(this.page.url()).hash.slice(1)).get(key);
    }

    /** Waits until the address has that setting, with another value than `unlike`. */
    async changed(key, unlike = null) {
        await this.page.waitForFunction(
            ([name, old]) => ![old, null].includes(new URLSearchParams(location.hash.slice(1)).get(name)),
            [key, unlike],
        );
        return this.setting(key);
    }

    /** Those in sight, by name, with their places in the page's pixels. */
    controls() {
        return this.page.evaluate(() => {
            const host = window.buddhabrot;
            let found;
            // Panels take some frames to settle, and the release of a button that is not down gets one at once.
            for (let frame = 0; frame < 4; ++frame) {
                found = {};
                host.run((viewer) => {
                    viewer.watchControls((name, place) => (found[name] = place.map((side) => side / host.density)));
                    viewer.button(2, false, 0);
                });
            }
            return found;
        });
    }

    async middleOf(name) {
        const controls = await this.controls();
        const found = controls[name] ? name : Object.keys(controls).find((each) => each.startsWith(name));
        if (!found) throw new Error(`there is no control ${name} among: ${Object.keys(controls).join("; ")}`);
        const [left, top, width, height] = controls[found];
        return [left + width / 2, top + height / 2];
    }

    async press(...names) {
        for (const name of names) {
            const [x, y] = await this.middleOf(name);
            const isTouch = await this.page.evaluate(() => window.buddhabrot.isTouch);
            await (isTouch ? this.page.touchscreen.tap(x, y) : this.page.mouse.click(x, y));
        }
    }

    /** Each finger is [x, y, last x, last y]. */
    async swipe(...fingers) {
        const STEPS = 8;
        const devtools = await this.page.context().newCDPSession(this.page);
        const timestamp = Date.now() / 1000;
        for (let step = 0; step <= STEPS + 1; ++step) {
            const touchPoints = fingers.map(([x, y, lastX, lastY], id) => {
                return { id, x: x + ((lastX - x) * step) / STEPS, y: y + ((lastY - y) * step) / STEPS };
            });
            const type = step === 0 ? "touchStart" : step > STEPS ? "touchEnd" : "touchMove";
            // The finger rests before it lifts, so that nothing coasts.
            const time = timestamp + (step > STEPS ? 0.5 : step * 0.02);
            await devtools.send("Input.dispatchTouchEvent", { type, timestamp: time, touchPoints: step > STEPS ? [] : touchPoints });
        }
    }

    async download(action) {
        const [download] = await Promise.all([this.page.waitForEvent("download"), action()]);
        return { name: download.suggestedFilename(), bytes: await readFile(await download.path()) };
    }

    async screenshot() {
        return PNG.sync.read(await this.page.screenshot());
    }
}
