// One call of a password route. Its handler's `hash` and `verify` are served here, and any other
// caller's, such as a hook's, are served on the server.
import type { AuthContext } from 'better-auth';
import { signInError, throwAsHttp } from './errors.js';
import type { EndpointInput } from './hook-effects.js';
import { canonical, PasswordCheck } from './passwords.js';
import { tryGetCurrentAuthEndpointContext } from './peer.js';
import type { Fields, Route, Update } from './protocol.js';
import type { Settings } from './settings.js';

/** A password that matched a stored hash. */
export interface Match {
  readonly check: PasswordCheck;
  readonly stored: string;
}

/** A call that brings no answer. Its subclasses use answers where they can. */
export class Call {
  readonly path: string;
  readonly route: Route;
  match: Match | undefined;
  /** Set once better-auth creates a session for this call. */
  userId: string | undefined;
  /** What the client needs to replace an outdated hash. */
  update: Update | undefined;
  protected readonly settings: Settings;
  /** The body as the client sent it, before any hook changed it. */
  readonly #sent: Fields;
  #hasVerified = false;
  #hasHashed = false;

  constructor(settings: Settings, path: string, route: Route, sent: Fields = {}) {
    this.#sent = { ...sent };
    this.settings = settings;
    this.path = path;
    this.route = route;
  }

  /** Whether the client does the squaring. */
  get isRelieved(): boolean {
    return false;
  }

  sentField(name: string | undefined): unknown {
    return name && this.#sent[name];
  }

  get hasVerified(): boolean {
    return this.#hasVerified;
  }

  /** Resolves to undefined if this is not the route's own verification. */
  async verify(
    input: EndpointInput,
    password: string,
    stored: string,
  ): Promise<boolean | undefined> {
    if (!this.#takeVerification(input, password)) return undefined;
    this.match = await this.findMatch(input, password, stored);
    return this.match !== undefined;
  }

  /** Resolves to undefined if this is not the route's own hashing. */
  async hash(input: EndpointInput, password: string): Promise<string | undefined> {
    // For an unknown user better-auth hashes, to take as long as a wrong password does.
    if (this.route.signInError && this.#takeVerification(input, password)) {
      if (!this.isRelieved) return new PasswordCheck(this.settings, password).hashInTimeOfVerify();
      await this.findMatch(input, password, undefined);
      // There is no hash to return, and a made-up one could end up stored.
      input.context.logger.warn('User not found');
      throw signInError(input.context, this.route);
    }
    if (this.#hasHashed || !this.route.hash || input.body?.[this.route.hash] !== password)
      return undefined;
    this.#hasHashed = true;
    return this.newHash(input, password);
  }

  protected async findMatch(
    _: EndpointInput,
    password: string,
    stored: string | undefined,
    check = new PasswordCheck(this.settings, password),
  ): Promise<Match | undefined> {
    return (await check.matches(stored)) ? { check, stored: stored! } : undefined;
  }

  protected newHash(_: EndpointInput, password: string): Promise<string> {
    return this.settings.hasher.hash(canonical(password));
  }

  /** The server must never take over a client's work in silence. */
  protected warnOfServerHashing({ context }: EndpointInput, reason: string): void {
    context.logger.warn(`Makwa hashed on the server for ${this.path}, because ${reason}.`);
  }

  #takeVerification({ body }: EndpointInput, password: string): boolean {
    const { verify } = this.route;
    if (this.#hasVerified || !verify || body?.[verify] !== password) return false;
    this.#hasVerified = true;
    return true;
  }
}

/**
 * A call travels as a property of the request's context. better-auth copies that context when a hook
 * returns one, and the copy drops symbol keys, so this key is a string.
 */
type Carrier = { makwaCall?: Call };

export function attachCall(context: object, call: Call): void {
  (context as Carrier).makwaCall = call;
}

/** An endpoint that a hook dispatches inherits the context, so the path must match too. */
export function callOf(
  input: { path?: string; context: object } | null | undefined,
): Call | undefined {
  const call = (input?.context as Carrier | undefined)?.makwaCall;
  return call?.path === input?.path ? call : undefined;
}

/** Only a handler runs with a context that can set the reply's status and is asked to return it. */
function handlerInput(): EndpointInput | undefined {
  const input = tryGetCurrentAuthEndpointContext() as unknown as EndpointInput | undefined;
  return input?.returnStatus === true && 'setStatus' in input ? input : undefined;
}

/** Replaces better-auth's `password.hash` and `password.verify`. */
export function passwordFunctions(
  settings: Settings,
): Pick<AuthContext['password'], 'hash' | 'verify'> {
  async function hash(password: string): Promise<string> {
    const input = handlerInput();
    return (
      (await callOf(input)?.hash(input!, password)) ?? settings.hasher.hash(canonical(password))
    );
  }

  async function verify(password: string, stored: string): Promise<boolean> {
    const input = handlerInput();
    const matches = await callOf(input)?.verify(input!, password, stored);
    return matches ?? new PasswordCheck(settings, password).matches(stored);
  }

  return {
    hash: (password) => hash(password).catch(throwAsHttp),
    verify: (given) => verify(given.password, given.hash).catch(throwAsHttp),
  };
}
