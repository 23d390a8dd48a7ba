// Gives each of the site's files the headers that threads need, which a static host may not set, and keeps a copy of it
// for when there is no network.

const worker = /** @type {ServiceWorkerGlobalScope} */ (/** @type {unknown} */ (self));

/** @param {Request} request */
async function answer(request) {
    // Sites in other folders of the host have their own.
    const copies = await caches.open(worker.registration.scope).catch(() => undefined);
    const file = request.url.replace(/(index\.html)?([?#].*)?$/, "");
    let response;
    try {
        // Each is checked against the host, so that an update never mixes two releases.
        response = await fetch(request, { cache: "no-cache" });
        // The page works without its copy, as on a full disk.
        if (response.ok) copies?.put(file, response.clone()).catch(console.warn);
    } catch {
        response = (await copies?.match(file)) ?? Response.error();
    }
    if (!response.ok) return response;
    const headers = new Headers(response.headers);
    headers.set("Cross-Origin-Opener-Policy", "same-origin");
    headers.set("Cross-Origin-Embedder-Policy", "require-corp");
    return new Response(response.body, { headers });
}

worker.addEventListener("install", () => worker.skipWaiting());
worker.addEventListener("activate", (event) => event.waitUntil(worker.clients.claim()));
worker.addEventListener("fetch", (event) => {
    if (event.request.method === "GET") event.respondWith(answer(event.request));
});
