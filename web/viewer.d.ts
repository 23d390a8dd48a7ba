// What Emscripten makes of src/viewer/web/viewer.cpp. Places are in the canvas's pixels, and codes are GLFW's.

declare global {
    // scripts/package fills it in.
    const WASM_BYTES: number;
}

export type Place = [left: number, top: number, width: number, height: number];

export interface State {
    noise: number;
    samples: number;
    seconds: number;
    isPaused: boolean;
    hasPicture: boolean;
    fragment: string;
    notice: string;
    cursor?: string;
    canScroll?: boolean;
    fieldText?: string;
    fieldPlace?: Place;
}

export interface Viewer {
    tick(): number;
    state(): State;
    watchControls(found: (name: string, place: Place) => void): void;
    move(x: number, y: number): void;
    leave(): void;
    button(button: number, pressed: boolean, modifiers: number): void;
    wheel(steps: number): void;
    pinch(x: number, y: number, toX: number, toY: number, factor: number, degrees: number): void;
    key(name: string, place: string, action: number, modifiers: number): void;
    expose(): void;
    scroll(pixels: number): void;
    type(text: string): void;
    stopTyping(): void;
    openFile(path: string): void;
    paste(text: string): void;
    complain(text: string): void;
    openLink(link: string): void;
    closeWindow(): void;
    openWindow(): void;
}

export interface FileSystem {
    mkdirTree(path: string): void;
    chdir(path: string): void;
    readdir(path: string): string[];
    stat(path: string): { mode: number; mtime: Date };
    isDir(mode: number): boolean;
    readFile(path: string): Uint8Array<ArrayBuffer>;
    writeFile(path: string, bytes: Uint8Array): void;
    utime(path: string, accessed: number, modified: number): void;
    unlink(path: string): void;
}

export interface Module {
    Viewer: new (link: string) => Viewer;
    FS: FileSystem;
    ENV: Record<string, string>;
    getExceptionMessage(thrown: unknown): [type: string, message: string];
}

export type MakeModule = (settings: {
    host: object;
    workers: number;
    mainScriptUrlOrBlob: Blob;
    wasmMemory: WebAssembly.Memory;
    instantiateWasm(imports: WebAssembly.Imports, done: (instance: WebAssembly.Instance, module: WebAssembly.Module) => void): void;
    preRun: ((module: Module) => void)[];
}) => Promise<Module>;
