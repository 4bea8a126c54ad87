// `import 'makwa/wasm'` anywhere but on workerd: the engine needs no help there.
export {};
