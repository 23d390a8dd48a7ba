// Runs the viewer's loop, and does for it what only a page can. src/viewer/web/window.cpp reads the properties and
// calls the methods.

import { element, showTrouble } from "./elements.js";
import { renderSVG } from "uqr";

/** @typedef {import("./viewer").Viewer} Viewer */

const MOST_FRAMES_AT_ONCE = 8;
const USUAL_LAG = 40; // ms, until a GPU is known to have drawn a frame
const LONGEST_FRAME = 500; // ms
const STORE_DELAY = 100; // ms
const RESTORE_PATIENCE = 2000; // ms

export class Host {
    isTouch = matchMedia("(pointer: coarse)").matches;
    // On a phone, two for each pixel of the page, beyond which the eye sees no more. The panels get every pixel.
    mostPicturePixels = this.isTouch ? 1.6e6 : 4.2e6;
    canFillScreen = Boolean(document.fullscreenEnabled);
    isPresenting = false;
    frameSeconds = 0;
    density = 1;
    width = 1;
    height = 1;

    /** @type {Viewer | undefined} */
    viewer;
    /** @type {import("./viewer").State | undefined} */
    state;
    /** @type {import("./viewer").Module | undefined} */
    #module;
    /** @type {import("./files.js").Files | undefined} */
    #files;
    /** @type {{context: WebGL2RenderingContext, fence: WebGLSync, since: number}[]} */
    #unfinished = [];
    #timer = 0;
    #storeTimer = 0;
    #restoreTimer = 0;
    #hasFailedToStore = false;
    #isRunning = false;
    #field = element("#field", HTMLInputElement);

    get isHidden() {
        return document.hidden;
    }

    get fillsScreen() {
        return Boolean(document.fullscreenElement);
    }

    /**
     * @param {import("./viewer").Module} module
     * @param {import("./files.js").Files} files
     */
    start(module, files) {
        this.#module = module;
        this.#files = files;
        this.#watchCanvas();
        this.#measure();
        this.#guard(() => (this.viewer = new module.Viewer(location.hash ? location.href : "")));
        // Moving to another screen changes the density, and zooming the page changes both.
        window.addEventListener("resize", () => this.#resize());
        document.addEventListener("fullscreenchange", () => this.#resize());
        document.addEventListener("visibilitychange", () => this.#resize());
        window.addEventListener("hashchange", ({ newURL }) => {
            // A scene in motion may have written the address since.
            history.replaceState(null, "", newURL);
            this.run((viewer) => viewer.openLink(newURL));
        });
        window.addEventListener("pagehide", () => this.#store());
        this.run();
    }

    /**
     * Tells the viewer something, and draws what follows at once. A browser grants the keyboard, the clipboard and
     * the file picker only while it handles the user's own event.
     * @param {(viewer: Viewer) => void} [tell]
     */
    run(tell) {
        const viewer = this.viewer;
        if (!viewer) return;
        // As when the viewer's own doing takes the focus from a field.
        if (this.#isRunning) return queueMicrotask(() => this.run(tell));
        this.#isRunning = true;
        this.#guard(() => {
            tell?.(viewer);
            let seconds = 0;
            for (let frames = 0; seconds <= 0 && frames < MOST_FRAMES_AT_ONCE; ++frames) seconds = viewer.tick();
            clearTimeout(this.#timer);
            if (Number.isFinite(seconds) || seconds < 0) this.#timer = setTimeout(() => this.run(), Math.ceil(1000 * seconds));
            this.#show(viewer.state());
        });
        this.#isRunning = false;
    }

    /** @param {() => void} action */
    #guard(action) {
        try {
            action();
        } catch (error) {
            const cause = error instanceof Error ? error.message : this.#module?.getExceptionMessage(error)[1];
            showTrouble(this.viewer ? `The viewer has stopped: ${cause}. Reloading brings your scene back.` : cause);
            this.viewer = undefined;
        }
    }

    /** @param {import("./viewer").State} state */
    #show(state) {
        const before = this.state;
        this.state = state;
        if (state.hasPicture && !before?.hasPicture) {
            element("#cover", HTMLElement).hidden = true;
            performance.mark("first picture");
        }
        if (state.fragment && state.fragment !== before?.fragment) history.replaceState(null, "", state.fragment);
        if (state.notice !== before?.notice) element("#notice", HTMLElement).textContent = state.notice;
        if (state.cursor !== before?.cursor) document.body.style.cursor = state.cursor ?? "";
        this.#showField(state);
        if (!this.#storeTimer) this.#storeTimer = setTimeout(() => this.#store(), STORE_DELAY);
    }

    /**
     * The browser's own field has the phone's keyboard, dead keys and the clipboard.
     * @param {import("./viewer").State} state
     */
    #showField({ fieldText, fieldPlace }) {
        const field = this.#field;
        const wasHidden = field.hidden;
        field.hidden = !fieldPlace;
        if (!fieldPlace) return;
        const [left, top, width, height] = fieldPlace.map((pixels) => `${pixels / this.density}px`);
        Object.assign(field.style, { left, top, width, height });
        if (!wasHidden && document.activeElement === field) return;
        field.value = field.defaultValue = fieldText ?? "";
        field.focus();
        field.select();
    }

    async #store() {
        this.#storeTimer = 0;
        this.#files?.handOverDownloads();
        try {
            await this.#files?.store();
        } catch (error) {
            if (this.#hasFailedToStore) return;
            this.#hasFailedToStore = true;
            this.#complain("This browser does not let the page keep your work. Save it, or keep its link", error);
        }
    }

    /**
     * @param {string} text
     * @param {unknown} [cause]
     */
    #complain(text, cause) {
        this.run((viewer) => viewer.complain(cause instanceof Error ? `${text} (${cause.message})` : text));
    }

    #measure() {
        const canvas = element("canvas", HTMLCanvasElement);
        this.density = devicePixelRatio;
        this.width = Math.max(Math.round(canvas.clientWidth * this.density), 1);
        this.height = Math.max(Math.round(canvas.clientHeight * this.density), 1);
        // Setting either clears it.
        if (canvas.width !== this.width) canvas.width = this.width;
        if (canvas.height !== this.height) canvas.height = this.height;
    }

    #resize() {
        this.#measure();
        // A cleared canvas must not wait for a frame.
        this.isPresenting &&= document.hidden;
        this.run((viewer) => viewer.expose());
    }

    #watchCanvas() {
        const canvas = element("canvas", HTMLCanvasElement);
        const reopen = () => {
            clearTimeout(this.#restoreTimer);
            if (canvas.isConnected) this.run((viewer) => viewer.openWindow());
        };
        canvas.addEventListener("webglcontextrestored", reopen);
        canvas.addEventListener("webglcontextlost", (event) => {
            event.preventDefault();
            this.run((viewer) => viewer.closeWindow());
            // A browser need not restore it, but may give a new canvas one.
            this.#restoreTimer = setTimeout(() => this.#replace(canvas), RESTORE_PATIENCE);
        });
    }

    /** @param {HTMLCanvasElement} canvas */
    #replace(canvas) {
        if (document.hidden || !document.createElement("canvas").getContext("webgl2")) {
            this.#restoreTimer = setTimeout(() => this.#replace(canvas), RESTORE_PATIENCE);
            return;
        }
        canvas.replaceWith(canvas.cloneNode());
        this.#watchCanvas();
        this.run((viewer) => viewer.openWindow());
    }

    /** @param {File} file */
    async open(file) {
        try {
            const path = await this.#files?.receive(file);
            if (path) this.run((viewer) => viewer.openFile(path));
        } catch (error) {
            this.#complain("The file cannot be opened", error);
        }
    }

    // The viewer calls the rest.

    wake() {
        clearTimeout(this.#timer);
        this.#timer = setTimeout(() => this.run());
    }

    present() {
        const context = element("canvas", HTMLCanvasElement).getContext("webgl2");
        const fence = context?.fenceSync(context.SYNC_GPU_COMMANDS_COMPLETE, 0);
        if (!context || !fence) return;
        this.isPresenting = true;
        if (this.#unfinished.push({ context, fence, since: performance.now() }) === 1) requestAnimationFrame(() => this.#awaitFrames());
    }

    /** Software WebGL takes frames far faster than it draws them, and would fall seconds behind. */
    #awaitFrames() {
        const now = performance.now();
        this.#unfinished = this.#unfinished.filter(({ context, fence, since }) => {
            if (context.getSyncParameter(fence, context.SYNC_STATUS) === context.UNSIGNALED) return true;
            context.deleteSync(fence);
            // The slowest of the last few, which is one with a new picture. A hidden page has only waited.
            const seconds = Math.min(now - since - USUAL_LAG, LONGEST_FRAME) / 1000;
            this.frameSeconds = Math.max(seconds, 0.8 * this.frameSeconds);
            return false;
        });
        const [oldest] = this.#unfinished;
        if (oldest) requestAnimationFrame(() => this.#awaitFrames());
        this.isPresenting = Boolean(oldest) && (this.frameSeconds > 0.01 || now - oldest.since > USUAL_LAG);
        if (!this.isPresenting) this.run();
    }

    /** @param {boolean} fills */
    fillScreen(fills) {
        if (fills === this.fillsScreen || !this.canFillScreen) return;
        const done = fills ? document.documentElement.requestFullscreen() : document.exitFullscreen();
        done.catch((error) => this.#complain("The browser has refused", error));
    }

    /** @param {string} title */
    setTitle(title) {
        if (document.title !== title) document.title = title;
    }

    /** @param {string} text */
    copy(text) {
        navigator.clipboard.writeText(text).catch((error) => this.#complain("It could not be copied after all", error));
    }

    askForClipboard() {
        navigator.clipboard.readText().then(
            (text) => this.run((viewer) => viewer.paste(text)),
            (error) => this.#complain("The browser does not let the page read the clipboard", error),
        );
    }

    /** @param {string} extensions */
    pickFile(extensions) {
        const picker = element("#picker", HTMLInputElement);
        // Phones grey out every file whose extension they do not know.
        picker.accept = this.isTouch ? "" : extensions;
        picker.value = "";
        picker.click();
    }

    /** @param {string} fragment */
    async share(fragment) {
        const link = new URL(fragment, location.href).href;
        const copied = navigator.clipboard.writeText(link).then(
            () => "The link is copied",
            () => "Copy this link",
        );
        element("#link", HTMLInputElement).value = link;
        const code = element("#code", HTMLImageElement);
        try {
            code.src = `data:image/svg+xml,${encodeURIComponent(renderSVG(link, { border: 3 }))}`;
            code.hidden = false;
        } catch {
            code.hidden = true;
        }
        element("#no-code", HTMLElement).hidden = !code.hidden;
        element("#share", HTMLDialogElement).showModal();
        element("#shared", HTMLElement).textContent = await copied;
    }
}
