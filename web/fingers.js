// Tells taps, drags, scrolls and pinches apart. One finger becomes the left button only once it is clear that it does
// not scroll, since a press would already move a slider.

/** @typedef {{x: number, y: number}} Place In the canvas's pixels. */

const SLOP = 8; // pixels of the page that a tap can stray
const HOLD = 300; // ms, after which a finger drags even where it could scroll
const LONGEST_TAP = 800; // ms, by when a control's help has appeared
const LEAST_TWIST = 12; // degrees, so that a pinch leaves the picture upright
const COASTING = 250; // ms in which a flung panel loses most of its speed

/**
 * @param {Place} first
 * @param {Place} second
 */
function spanOf(first, second) {
    const [x, y] = [second.x - first.x, second.y - first.y];
    return { x: first.x + x / 2, y: first.y + y / 2, length: Math.max(Math.hypot(x, y), 1), angle: Math.atan2(y, x) };
}

export class Fingers {
    #host;
    /** @type {Map<number, Place>} */
    #down = new Map();
    /** @type {"none" | "undecided" | "drag" | "scroll" | "pinch"} */
    #gesture = "none";
    #start = { x: 0, y: 0, time: 0 };
    #movedAt = 0;
    #speed = 0; // of a scroll, in pixels a ms
    #twist = 0; // degrees, until it is enough

    /** @param {import("./host.js").Host} host */
    constructor(host) {
        this.#host = host;
    }

    /** @param {PointerEvent} event */
    follow(event) {
        const place = { x: event.clientX * this.#host.density, y: event.clientY * this.#host.density };
        const before = this.#down.get(event.pointerId);
        if (event.type === "pointerdown") {
            if (this.#down.size < 2) this.#land(event, place);
        } else if (before && event.type === "pointermove") {
            this.#down.set(event.pointerId, place);
            this.#move(event, before, place);
        } else if (before) {
            this.#down.delete(event.pointerId);
            if (this.#down.size === 0) this.#lift(event);
        }
    }

    /** @param {boolean} isPressed */
    #press(isPressed) {
        this.#host.run((viewer) => viewer.button(0, isPressed, 0));
    }

    /**
     * @param {PointerEvent} event
     * @param {Place} place
     */
    #land(event, place) {
        this.#down.set(event.pointerId, place);
        this.#speed = this.#twist = 0;
        if (this.#gesture === "drag") this.#press(false);
        this.#gesture = this.#down.size === 1 ? "undecided" : "pinch";
        if (this.#gesture === "pinch") return;
        this.#start = { ...place, time: event.timeStamp };
        this.#movedAt = event.timeStamp;
        this.#host.run((viewer) => viewer.move(place.x, place.y));
        // A release gets a frame at once, after which the viewer can say what lies there.
        this.#press(false);
    }

    /**
     * @param {PointerEvent} event
     * @param {Place} before
     * @param {Place} place
     */
    #move(event, before, place) {
        const [x, y] = [place.x - this.#start.x, place.y - this.#start.y];
        if (this.#gesture === "undecided" && Math.hypot(x, y) > SLOP * this.#host.density) {
            const scrolls = this.#host.state?.canScroll && Math.abs(y) > Math.abs(x) && event.timeStamp - this.#start.time < HOLD;
            this.#gesture = scrolls ? "scroll" : "drag";
            if (!scrolls) this.#press(true);
        }
        if (this.#gesture === "drag") this.#host.run((viewer) => viewer.move(place.x, place.y));
        if (this.#gesture === "scroll") {
            this.#speed = (this.#speed + (before.y - place.y) / Math.max(event.timeStamp - this.#movedAt, 1)) / 2;
            this.#host.run((viewer) => viewer.scroll(before.y - place.y));
        }
        this.#movedAt = event.timeStamp;
        const other = [...this.#down].find(([id]) => id !== event.pointerId)?.[1];
        if (other) this.#pinch(spanOf(other, before), spanOf(other, place));
        // The finger that stays after a pinch goes on moving the picture.
        else if (this.#gesture === "pinch") this.#pinch(spanOf(before, before), spanOf(place, place));
    }

    /**
     * @param {ReturnType<typeof spanOf>} from
     * @param {ReturnType<typeof spanOf>} to
     */
    #pinch(from, to) {
        const turn = to.angle - from.angle;
        const degrees = (Math.atan2(Math.sin(turn), Math.cos(turn)) * 180) / Math.PI;
        const twists = Math.abs(this.#twist) > LEAST_TWIST;
        if (!twists) this.#twist += degrees;
        this.#host.run((viewer) => viewer.pinch(from.x, from.y, to.x, to.y, to.length / from.length, twists ? degrees : 0));
    }

    /** @param {PointerEvent} event */
    #lift(event) {
        const isTap = this.#gesture === "undecided" && event.type === "pointerup" && event.timeStamp - this.#start.time < LONGEST_TAP;
        if (isTap) this.#press(true);
        if (isTap || this.#gesture === "drag") this.#press(false);
        if (this.#gesture !== "scroll" || event.timeStamp - this.#movedAt > 100) this.#speed = 0;
        this.#gesture = "none";
        this.#coast(performance.now());
    }

    /** @param {number} since */
    #coast(since) {
        if (this.#gesture !== "none") return;
        if (Math.abs(this.#speed) < 0.05) return this.#host.run((viewer) => viewer.leave());
        requestAnimationFrame(() => {
            const now = performance.now();
            const slower = this.#speed * Math.exp((since - now) / COASTING);
            const pixels = (this.#speed - slower) * COASTING;
            this.#speed = slower;
            this.#host.run((viewer) => viewer.scroll(pixels));
            this.#coast(now);
        });
    }
}
