// A paused request has run its `before` hooks, and must not run them again: they may count attempts
// or spend tokens. So what they did to the request is recorded, and applied when it continues.
import type { AuthContext } from 'better-auth';
import type { Fields } from './protocol.js';

/** The object that better-auth passes to an endpoint, and later to the `after` hooks. */
export interface EndpointInput extends Fields {
  path: string;
  body?: Fields;
  headers?: Headers;
  request?: Request;
  context: AuthContext & { responseHeaders?: Headers; returned?: unknown };
}

type Change = [path: string[], value: unknown];

export interface HookEffects {
  /** The body, the query and any other data on the endpoint's input. */
  readonly input: Fields;
  readonly headers: [string, string][];
  readonly responseHeaders: [string, string][];
  readonly contextChanges: Change[];
}

/** These are recorded in another way, or belong to one HTTP request. */
const SKIPPED_INPUT = ['context', 'request', 'headers', 'responseHeaders', 'returned', 'params'];
const SKIPPED_CONTEXT = ['responseHeaders', 'returned'];
const MAX_DEPTH = 32;

function isPlainObject(value: unknown): value is Fields {
  if (typeof value !== 'object' || value === null) return false;
  return [Object.prototype, null].includes(Object.getPrototypeOf(value));
}

/** Whether a ticket can carry the value. */
function isData(value: unknown, depth = 0): boolean {
  if (depth > MAX_DEPTH) return false;
  if (Array.isArray(value) || isPlainObject(value)) {
    return Object.values(value).every((item) => isData(item, depth + 1));
  }
  return (
    value == null || value instanceof Date || ['string', 'number', 'boolean'].includes(typeof value)
  );
}

/** A hook that returns `{ ...ctx }` makes better-auth copy every plain object, so copies are no change. */
function changesBetween(before: Fields, after: Fields, path: string[] = []): Change[] {
  return Object.entries(after).flatMap(([name, value]): Change[] => {
    const original = before[name];
    if (value === original || (value ?? original) == null) return [];
    const isCopy = isPlainObject(value) && isPlainObject(original) && path.length < MAX_DEPTH;
    return isCopy ? changesBetween(original, value, [...path, name]) : [[[...path, name], value]];
  });
}

/** Returns undefined if a hook left something that is not plain data, such as a function. */
export function recordHookEffects(
  input: EndpointInput,
  original: AuthContext,
): HookEffects | undefined {
  const contextChanges = changesBetween(
    original as unknown as Fields,
    input.context as unknown as Fields,
  ).filter(([[name]]) => !SKIPPED_CONTEXT.includes(name!));
  // The functions here are better-auth's own, which a hook copied along with the rest.
  const data = Object.entries(input).filter(
    ([name, value]) => !SKIPPED_INPUT.includes(name) && typeof value !== 'function',
  );
  if (!isData(contextChanges) || !isData(data)) return undefined;
  return {
    input: Object.fromEntries(data),
    headers: [...(input.headers ?? [])],
    responseHeaders: [...(input.context.responseHeaders ?? [])],
    contextChanges,
  };
}

/** Copies each object on the way, because the context's own are shared with other requests. */
function withChange(object: Fields, [[name, ...rest], value]: Change): Fields {
  const changed = rest.length === 0 ? value : withChange(object[name!] as Fields, [rest, value]);
  return { ...object, [name!]: changed };
}

export function applyHookEffects(input: EndpointInput, effects: HookEffects): void {
  Object.assign(input, effects.input, { headers: new Headers(effects.headers) });
  for (const change of effects.contextChanges) {
    Object.assign(input.context, withChange(input.context as unknown as Fields, change));
  }
  if (effects.responseHeaders.length > 0) {
    input.context.responseHeaders = new Headers(effects.responseHeaders);
  }
}

/**
 * The store behind better-auth's `defineRequestState`. Its keys are anonymous objects, so a ticket
 * cannot carry its values, and all that can be done is to notice that a hook set one.
 */
export class WatchedRequestState extends WeakMap<object, unknown> {
  isWritten = false;
  /** A read stores the initial value of a key that it finds missing, which is no write. */
  readonly #beingRead = new WeakSet<object>();

  override has(key: object): boolean {
    if (!super.has(key)) this.#beingRead.add(key);
    return super.has(key);
  }

  override set(key: object, value: unknown): this {
    if (!this.#beingRead.delete(key)) this.isWritten = true;
    return super.set(key, value);
  }
}
