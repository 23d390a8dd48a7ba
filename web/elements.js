/**
 * @template {Element} T
 * @param {string} selector
 * @param {new () => T} kind
 * @returns {T}
 */
export function element(selector, kind) {
    const found = document.querySelector(selector);
    if (!(found instanceof kind)) throw new Error(`The page has no ${selector}.`);
    return found;
}

/**
 * In place of the picture.
 * @param {unknown} error
 */
export function showTrouble(error) {
    console.error(error);
    element("#cover", HTMLElement).hidden = false;
    element("progress", HTMLElement).hidden = true;
    element("#trouble", HTMLElement).textContent = error instanceof Error ? error.message : String(error);
}
