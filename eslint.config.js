import js from "@eslint/js";
import globals from "globals";

export default [
    js.configs.recommended,
    { files: ["web/*.js"], languageOptions: { globals: { ...globals.browser, WASM_BYTES: "readonly" } } },
    // Some of their functions run in the page.
    { files: ["tests/web/*.js"], languageOptions: { globals: { ...globals.node, ...globals.browser } } },
];
