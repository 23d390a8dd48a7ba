// Hands the mouse, the keys, drops and pastes to the viewer, and leaves the browser its own shortcuts.

import { element } from "./elements.js";
import { Fingers } from "./fingers.js";

/** @typedef {import("./host.js").Host} Host */

// GLFW's codes.
const RELEASE = 0;
const PRESS = 1;
const REPEAT = 2;
// By the bits of PointerEvent.buttons: left, right and middle. Back and forward are the browser's.
const BUTTONS = 3;

// A wheel's notch, in pixels, lines and pages. A touchpad's pinch comes as Ctrl and a wheel in small steps.
const WHEEL_STEP = [100, 3, 1];
const PINCH_STEP = 26;

/** @param {MouseEvent | KeyboardEvent} event */
function modifiersOf(event) {
    return (event.shiftKey ? 1 : 0) | (event.ctrlKey || event.metaKey ? 2 : 0);
}

/**
 * Of a control key's shortcuts, the viewer has only those of editing. See is_browsers_own() in viewer/ui/commands.cpp.
 * @param {KeyboardEvent} event
 */
function isBrowsersOwn(event) {
    if (event.altKey || /^(F\d+|Tab|Control|Meta|Alt)$/.test(event.key)) return true;
    if (!event.ctrlKey && !event.metaKey) return false;
    return !/^[zy]$/i.test(event.key) && !(event.key === "c" && !event.shiftKey);
}

/** @param {Host} host */
function listenToPointers(host) {
    const main = element("main", HTMLElement);
    const fingers = new Fingers(host);
    let held = 0;
    /** @param {PointerEvent} event */
    const follow = (event) => {
        if (event.type === "pointerdown") main.setPointerCapture(event.pointerId);
        if (event.pointerType === "touch") return fingers.follow(event);
        const changed = held ^ event.buttons;
        held = event.buttons;
        host.run((viewer) => {
            if (event.type !== "pointercancel") viewer.move(event.clientX * host.density, event.clientY * host.density);
            for (let button = 0; button < BUTTONS; ++button) {
                if (changed & (1 << button)) viewer.button(button, Boolean(held & (1 << button)), modifiersOf(event));
            }
        });
    };
    for (const type of /** @type {const} */ (["pointerdown", "pointermove", "pointerup", "pointercancel"])) {
        main.addEventListener(type, follow);
    }
    main.addEventListener("pointerleave", (event) => {
        if (event.pointerType !== "touch") host.run((viewer) => viewer.leave());
    });
    // A press would take the focus from the field that it has just opened, and a tap would go on to click on that.
    for (const type of ["mousedown", "touchend", "contextmenu"]) {
        main.addEventListener(type, (event) => event.cancelable && event.preventDefault());
    }
    main.addEventListener("pointerdown", () => focus());
    main.addEventListener(
        "wheel",
        (event) => {
            event.preventDefault();
            const steps = -event.deltaY / (event.ctrlKey ? PINCH_STEP : WHEEL_STEP[event.deltaMode]);
            host.run((viewer) => {
                viewer.move(event.clientX * host.density, event.clientY * host.density);
                viewer.wheel(event.ctrlKey ? Math.max(-1, Math.min(steps, 1)) : steps);
            });
        },
        { passive: false },
    );
}

/** @param {Event} event */
function isForViewer(event) {
    return !(event.target instanceof Element && event.target.closest("input, dialog"));
}

/** @param {Host} host */
function listenToKeys(host) {
    /** @type {Map<string, string>} What each key typed when it was pressed. */
    const held = new Map();
    /** @param {string} place */
    const release = (place) => {
        const name = held.get(place);
        held.delete(place);
        if (name) host.run((viewer) => viewer.key(name, place, RELEASE, 0));
    };
    window.addEventListener("keydown", (event) => {
        if (!isForViewer(event) || isBrowsersOwn(event)) return;
        event.preventDefault();
        held.set(event.code, event.key);
        host.run((viewer) => viewer.key(event.key, event.code, event.repeat ? REPEAT : PRESS, modifiersOf(event)));
    });
    window.addEventListener("keyup", (event) => release(event.code));
    window.addEventListener("blur", () => [...held.keys()].forEach(release));
}

/** @param {Host} host */
function listenToField(host) {
    const field = element("#field", HTMLInputElement);
    const type = () => host.run((viewer) => viewer.type(field.value));
    field.addEventListener("input", type);
    field.addEventListener("keydown", (event) => {
        if (event.isComposing || (event.key !== "Enter" && event.key !== "Escape")) return;
        if (event.key === "Escape") field.value = field.defaultValue;
        type();
        field.blur();
    });
    // It also loses the focus to another window, from which the user may be copying.
    field.addEventListener("blur", () => {
        if (document.hasFocus() && !field.hidden) host.run((viewer) => viewer.stopTyping());
    });
}

/** @param {Host} host */
function listenToFiles(host) {
    /** @param {DataTransfer | null} data */
    const take = (data) => {
        if (data?.files[0]) host.open(data.files[0]);
        else if (data) host.run((viewer) => viewer.paste(data.getData("text")));
    };
    window.addEventListener("dragover", (event) => event.preventDefault());
    window.addEventListener("drop", (event) => {
        event.preventDefault();
        take(event.dataTransfer);
    });
    window.addEventListener("paste", (event) => {
        if (isForViewer(event)) take(event.clipboardData);
    });
    const picker = element("#picker", HTMLInputElement);
    picker.addEventListener("change", () => picker.files?.[0] && host.open(picker.files[0]));
}

/** @param {Host} host */
export function listen(host) {
    listenToPointers(host);
    listenToKeys(host);
    listenToField(host);
    listenToFiles(host);
}
