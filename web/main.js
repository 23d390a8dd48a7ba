// Checks the browser, loads the viewer, and starts it.

import { element, showTrouble } from "./elements.js";
import { Files } from "./files.js";
import { Host } from "./host.js";
import { listen } from "./input.js";

const MEGABYTE = 1 << 20;
const WASM_PAGE = 1 << 16;

/** Threads need an isolated page. If the host's headers have not made it one, the service worker's do, after a reload. */
async function isolate() {
    if (!isSecureContext) throw new Error("This page needs an address that starts with https://.");
    const registered = navigator.serviceWorker?.register("service-worker.js").then(() => navigator.serviceWorker.ready);
    const hasReloaded = history.state === "reloaded";
    if (crossOriginIsolated) {
        history.replaceState(null, "");
        registered?.then(keepForOffline).catch(console.warn);
        return true;
    }
    if (window !== top) throw new Error("This page cannot run inside another. Open it in a tab of its own.");
    if (hasReloaded || !(await registered?.catch(console.warn))) {
        history.replaceState(null, "");
        throw new Error("This browser does not let the page use threads. If this is a private window, try an ordinary one.");
    }
    history.replaceState("reloaded", "");
    location.reload();
    return false;
}

const wasControlled = Boolean(navigator.serviceWorker?.controller);

/** What was loaded before the service worker came has to pass through it once. */
async function keepForOffline() {
    if (wasControlled) return;
    await hasStarted;
    const files = [location.href, ...performance.getEntriesByType("resource").map((entry) => entry.name)];
    await Promise.all(files.filter((file) => file.startsWith("http")).map((file) => fetch(file)));
}

/** @param {string} file */
async function download(file) {
    const response = await fetch(file).catch(() => undefined);
    if (!response?.ok || !response.body) throw new Error("The page could not be loaded. Check the connection, and reload.");
    return response.body;
}

/** It is compiled while it arrives. */
async function compile() {
    const progress = element("progress", HTMLProgressElement);
    progress.max = WASM_BYTES;
    const counted = new TransformStream({
        transform(bytes, stream) {
            progress.value += bytes.length;
            stream.enqueue(bytes);
        },
    });
    const body = (await download("viewer.wasm")).pipeThrough(counted);
    try {
        return await WebAssembly.compileStreaming(new Response(body, { headers: { "Content-Type": "application/wasm" } }));
    } catch (cause) {
        if (!(cause instanceof WebAssembly.CompileError)) throw cause;
        throw new Error("This browser is too old for the page: its WebAssembly lacks SIMD or exceptions.", { cause });
    }
}

async function start() {
    if (typeof WebAssembly !== "object") throw new Error("This browser has no WebAssembly, or it is switched off.");
    if (!(await isolate())) return;
    const host = new Host();
    const [compiled, script, stored] = await Promise.all([
        compile(),
        // From memory, the workers start without asking the network.
        download("viewer.js").then(async (body) => new Blob([await new Response(body).text()], { type: "text/javascript" })),
        Files.read(),
    ]);
    // A phone ends a tab that takes much more.
    const heapBytes = (host.isTouch ? 768 : 2048) * MEGABYTE;
    /** @type {{default: import("./viewer").MakeModule}} */
    const { default: makeModule } = await import(URL.createObjectURL(script));
    const module = await makeModule({
        host,
        mainScriptUrlOrBlob: script,
        // The samplers and the denoiser each take all cores, and a few tasks run beside them.
        workers: 2 * Math.min(navigator.hardwareConcurrency, 16) + 2,
        wasmMemory: new WebAssembly.Memory({ initial: (32 * MEGABYTE) / WASM_PAGE, maximum: heapBytes / WASM_PAGE, shared: true }),
        instantiateWasm: (imports, done) =>
            WebAssembly.instantiate(compiled, imports).then((instance) => done(instance, compiled), showTrouble),
        preRun: [({ ENV }) => Object.assign(ENV, { ...Files.folders, BUDDHABROT_HEAP_BYTES: `${heapBytes}` })],
    });
    host.start(module, new Files(module.FS, stored));
    listen(host);
    // For the console, and for tests.
    Object.assign(window, { buddhabrot: host });
}

const hasStarted = start().catch(showTrouble);
