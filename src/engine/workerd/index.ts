// `makwa/wasm` does nothing outside workerd, because other runtimes can compile the kernel
// themselves. Bundlers also get this empty module in place of the CommonJS build.
export {};
