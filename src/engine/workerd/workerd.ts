// `import 'makwa/wasm'` on workerd. It is apart because a plain bundler refuses to import .wasm.
import kernel from '../loading/kernel.wasm';
import { provideWasm } from '../loading/wasm-module.js';

provideWasm(kernel);
