// `makwa/wasm` on workerd. It is a separate entry because most bundlers refuse to import a .wasm
// file.
import kernel from '../loading/kernel.wasm';
import { provideWasm } from '../loading/wasm-module.js';

provideWasm(kernel);
