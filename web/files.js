// The viewer's files are in memory. This keeps its own ones in the browser, and hands the user those that it saves.

import { createStore, delMany, entries, setMany } from "idb-keyval";

/** @typedef {{bytes: Uint8Array, modified: number}} StoredFile */

const DOWNLOADS = "/downloads";
const OPENED = "/opened";
const KEPT = "/kept";
// The rest there are locks, files that are being written, and exports that need their samples to go on.
const IS_KEPT = /\/(?!\.|unfinished-|recent\.txt)[^/]*$/;
const MOST_OPENED_BYTES = 256e6;

const store = createStore("buddhabrot", "files");

export class Files {
    static folders = { XDG_STATE_HOME: `${KEPT}/state`, XDG_DATA_HOME: `${KEPT}/data` };

    /** @returns {Promise<[string, StoredFile][]>} None if the browser stores nothing. */
    static async read() {
        try {
            return await entries(store);
        } catch {
            return [];
        }
    }

    #system;
    /** @type {Map<string, number>} When each was modified, as it was last stored. */
    #stored = new Map();

    /**
     * @param {import("./viewer").FileSystem} system
     * @param {[string, StoredFile][]} stored
     */
    constructor(system, stored) {
        this.#system = system;
        for (const folder of [DOWNLOADS, OPENED, KEPT]) system.mkdirTree(folder);
        // So that messages name a file as the user knows it.
        system.chdir(OPENED);
        for (const [path, { bytes, modified }] of stored) {
            system.mkdirTree(path.slice(0, path.lastIndexOf("/")));
            system.writeFile(path, bytes);
            system.utime(path, modified, modified);
            this.#stored.set(path, modified);
        }
    }

    /**
     * @param {string} folder
     * @returns {string[]}
     */
    #filesUnder(folder) {
        const system = this.#system;
        return system
            .readdir(folder)
            .filter((name) => name !== "." && name !== "..")
            .map((name) => `${folder}/${name}`)
            .flatMap((path) => (system.isDir(system.stat(path).mode) ? this.#filesUnder(path) : [path]));
    }

    /** Only what this tab has changed, so that two tabs keep each other's work. */
    async store() {
        const before = this.#stored;
        const paths = this.#filesUnder(KEPT).filter((path) => IS_KEPT.test(path));
        const now = new Map(paths.map((path) => [path, this.#system.stat(path).mtime.getTime()]));
        this.#stored = now;
        const changed = [...now].filter(([path, modified]) => before.get(path) !== modified);
        const removed = [...before.keys()].filter((path) => !now.has(path));
        try {
            const files = changed.map(([path, modified]) => [path, { bytes: this.#system.readFile(path), modified }]);
            if (changed.length > 0) await setMany(/** @type {[string, StoredFile][]} */ (files), store);
            if (removed.length > 0) await delMany(removed, store);
        } catch (error) {
            this.#stored = before;
            throw error;
        }
    }

    handOverDownloads() {
        for (const path of this.#filesUnder(DOWNLOADS).filter((each) => IS_KEPT.test(each))) {
            const link = document.createElement("a");
            link.href = URL.createObjectURL(new Blob([this.#system.readFile(path)]));
            link.download = path.slice(DOWNLOADS.length + 1);
            link.click();
            this.#system.unlink(path);
            // Safari asks first, and needs it until then.
            setTimeout(() => URL.revokeObjectURL(link.href), 120_000);
        }
    }

    /**
     * Returns the path under which the viewer can open it, until the next one comes.
     * @param {File} file
     */
    async receive(file) {
        if (file.size > MOST_OPENED_BYTES) throw new Error(`${file.name} is too large for a page. The desktop program opens it.`);
        const bytes = new Uint8Array(await file.arrayBuffer());
        for (const path of this.#filesUnder(OPENED)) this.#system.unlink(path);
        this.#system.writeFile(file.name, bytes);
        return file.name;
    }
}
