// What Safari has and JavaScriptCore's shell lacks. The random numbers are only for tests.
globalThis.TextEncoder = class {
  encode = (text) =>
    Uint8Array.from(unescape(encodeURIComponent(text)), (byte) => byte.charCodeAt(0));
};
globalThis.TextDecoder = class {
  decode = (bytes = []) => decodeURIComponent(escape(String.fromCharCode(...bytes)));
};
globalThis.crypto = {
  getRandomValues: (bytes) =>
    Object.assign(
      bytes,
      bytes.map(() => 256 * Math.random()),
    ),
};
globalThis.queueMicrotask = (task) => Promise.resolve().then(task);
