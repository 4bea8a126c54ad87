// `makwa/form`: relief for every <form data-makwa>. scripts/bundle.ts makes one file of this folder.
import { prepare } from '../../remote/solver/index.js';
import { isMarked } from './challenge.js';
import { interceptSubmissions } from './intercept.js';

declare global {
  interface GlobalEventHandlersEventMap {
    /** Fired on a `data-makwa` form while the browser solves. `share` rises from 0 to 1. */
    'makwa:progress': CustomEvent<{ share: number }>;
    /** Fired on a `data-makwa` form just before it is submitted without an answer. */
    'makwa:fallback': CustomEvent<{ error: Error }>;
  }
}

/** On the global object, because two copies of the script would intercept each other for ever. */
const INSTALLED = Symbol.for('makwa.form');

function prepareFor(target: unknown): void {
  const isPassword = target instanceof HTMLInputElement && target.type === 'password';
  if (isPassword && isMarked(target.form)) prepare();
}

// There is no document during server rendering.
if (typeof document === 'object' && !(INSTALLED in globalThis)) {
  Object.assign(globalThis, { [INSTALLED]: true });
  interceptSubmissions();
  // A password manager fills a field without focusing it.
  for (const type of ['focusin', 'input']) {
    addEventListener(type, ({ target }) => prepareFor(target), true);
  }
  prepareFor(document.activeElement);
}
