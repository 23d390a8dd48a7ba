// The engine in WebAssembly, under Node, against the desktop's.

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { after, test } from "node:test";
import { build } from "./visit.js";

const folder = mkdtempSync(`${tmpdir()}/buddhabrot-engine-`);
after(() => rmSync(folder, { recursive: true }));

const IN_WASM = [process.execPath, `${build}/web-build/buddhabrot.cjs`];

function density([program, ...first], source, ...flags) {
    execFileSync(program, [...first, "render", source, "--size", "24x24", "--seed", "1", "-o", `${folder}/density.npy`, ...flags], { stdio: "pipe" });
    return new Float32Array(new Uint8Array(readFileSync(`${folder}/density.npy`).subarray(128)).buffer);
}

for (const preset of ["nebulabrot", "anti-buddhabrot", "cycles", "burning-ship", "sine", "tilt", "julia", "zoom-jade", "zoom-1e9"]) {
    test(`${preset} has the desktop's density`, () => {
        const [ours, theirs] = [IN_WASM, [`${build}/buddhabrot`]].map((program) => density(program, preset, "--samples", "4e6"));
        const difference = ours.reduce((sum, value, index) => sum + Math.abs(value - theirs[index]), 0);
        assert.ok(difference < 0.05 * theirs.reduce((sum, value) => sum + Math.abs(value), 0), `${difference}`);
    });
}

test("any number of threads gives the same bits", () => {
    const [one, three] = ["1", "3"].map((threads) => density(IN_WASM, "zoom-jade", "--samples", "1e6", "--threads", threads));
    assert.ok(one.some((value) => value > 0));
    assert.deepEqual(one, three);
});
