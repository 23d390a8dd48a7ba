// Times the page in Chromium: node tests/web/bench.js [start] [drag] [full] [nebula] [zoom-60]
// Chromium draws in software here, on the samplers' cores. But for `start`, its drawing is left out, as a GPU would take it.

import { DESKTOP, launch, serve, Visit } from "./visit.js";

const SECONDS = 6;
const PLAIN = "fractal.escape_radius=2&fractal.region=-2,-2,2,2&view.span=3&layer.1.skip=0";
const ONE_LAYER = `#preset=buddhabrot&${PLAIN}&layer.max_iterations=1000&view.rotation=0`;
// Those of tests/bench/scenes.hpp.
const SCENES = {
    full: [1024, 1024, `${ONE_LAYER}&view.center=-0.5,0`],
    nebula: [1920, 1080, `#preset=nebulabrot&${PLAIN}&layer.2.skip=0&layer.3.skip=0&view.center=-0.4,0`],
    "zoom-60": [512, 512, `${ONE_LAYER}&view.center=-1.2,0.706&view.span=0.05`],
};

const site = await serve();
const browser = await launch();

async function openUndrawn(viewport, fragment) {
    const page = await browser.newPage({ viewport });
    await page.addInitScript(() => {
        for (const draw of ["drawArrays", "drawElements", "blitFramebuffer"]) WebGL2RenderingContext.prototype[draw] = () => {};
    });
    return new Visit(page).open(site.address + fragment);
}

async function timeStart() {
    const visit = new Visit(await browser.newPage(DESKTOP));
    for (const kind of ["first", "later"]) {
        await visit.page.goto("about:blank");
        const opened = Date.now();
        await visit.open(site.address);
        const drawn = await visit.page.evaluate(() => performance.timeOrigin + performance.getEntriesByName("first picture")[0].startTime);
        console.log(`the first picture of a ${kind} visit: ${Math.round(drawn - opened)} ms`);
    }
    await visit.page.close();
}

async function timeDrag() {
    const { page } = await openUndrawn({ width: 1280, height: 720 }, "#preset=nebulabrot");
    await page.evaluate(() => {
        let last = performance.now();
        window.gaps = [];
        setInterval(() => window.gaps.push(-last + (last = performance.now())), 1);
    });
    await page.mouse.move(800, 360);
    for (let round = 0; round < 12; ++round) {
        await page.mouse.down();
        await page.mouse.move(800 + (round % 2 ? 0 : 90), 360 + (round % 2 ? 0 : 40), { steps: 12 });
        await page.mouse.up();
        for (let step = 0; step < 3; ++step) await page.mouse.wheel(0, -100);
        await page.waitForTimeout(150);
    }
    const gaps = await page.evaluate(() => window.gaps);
    console.log(`the page's thread, in drags and zooms: held for at most ${Math.round(Math.max(...gaps))} ms`);
    await page.close();
}

async function timeSampling(name) {
    const [width, height, fragment] = SCENES[name];
    const visit = await openUndrawn({ width, height }, fragment);
    // It would rest once it is clean.
    await visit.until((state, least) => state.seconds > least || (state.isPaused && window.buddhabrot.run((viewer) => viewer.key(" ", "Space", 1, 0))), SECONDS);
    await visit.page.keyboard.press("Space");
    // For the noise of all the samples.
    await visit.page.waitForTimeout(2000);
    const { noise, seconds, samples } = await visit.state();
    console.log(`${name}: noise ${(100 * noise).toFixed(3)}% from ${samples} samples in ${seconds.toFixed(2)} s`);
    await visit.page.close();
}

const OTHERS = { start: timeStart, drag: timeDrag };
const chosen = process.argv.slice(2);
for (const name of chosen.length > 0 ? chosen : Object.keys({ ...OTHERS, ...SCENES })) await (OTHERS[name] ?? timeSampling)(name);
await browser.close();
site.close();
