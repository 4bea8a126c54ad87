// `import 'makwa/wasm'` anywhere but on workerd: the engine needs no help there.
// It is also the empty module that a bundler gets in place of the CommonJS build.
export {};
