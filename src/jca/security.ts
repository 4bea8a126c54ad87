import { checkInteger, checkString, wrongType } from '../support/arguments.js';
import { MakwaError } from '../support/errors.js';
import { builtin } from './builtin.js';
import { type MessageDigestSpi, Provider, type Services } from './provider.js';

let providers: Provider[] = [builtin];

/**
 * The list of providers, in the order in which `getInstance` searches them. Positions start at 1.
 */
export const Security = {
  /** Returns a copy of the list. */
  getProviders(): Provider[] {
    return [...providers];
  },

  /** Returns the provider of that name, or undefined. */
  getProvider(name: string): Provider | undefined {
    return providers.find((provider) => provider.name === name);
  },

  /**
   * Adds a provider at the end of the list. Returns its position, or −1 if the list already has one
   * of that name.
   */
  addProvider(provider: Provider): number {
    return Security.insertProviderAt(provider, providers.length + 1);
  },

  /**
   * Inserts a provider at `position`, or at the end if that is outside the list. Returns its
   * position, or −1 if the list already has one of that name.
   */
  insertProviderAt(provider: Provider, position: number): number {
    if (!(provider instanceof Provider)) throw wrongType('provider', 'a Provider', provider);
    checkInteger('position', position, -(2 ** 31), 2 ** 31 - 1);
    if (Security.getProvider(provider.name)) return -1;
    providers.splice(position < 1 ? providers.length : position - 1, 0, provider);
    return providers.indexOf(provider) + 1;
  },

  /** Removes the provider of that name, if there is one. */
  removeProvider(name: string): void {
    providers = providers.filter((provider) => provider.name !== name);
  },
};

function chosenProvider(choice: Provider | string): Provider {
  if (choice instanceof Provider) return choice;
  if (typeof choice !== 'string' || choice === '') {
    throw new MakwaError('INVALID_ARGUMENT', 'provider must be a Provider, or the name of one');
  }
  const provider = Security.getProvider(choice);
  if (!provider) throw new MakwaError('NO_SUCH_PROVIDER', `there is no provider named ${choice}`);
  return provider;
}

/** @internal */
export function instantiate(
  kind: keyof Services,
  algorithm: string,
  choice: Provider | string | undefined,
): [MessageDigestSpi, Provider] {
  checkString('algorithm', algorithm);
  for (const provider of choice === undefined ? providers : [chosenProvider(choice)]) {
    const spi = provider.create(kind, algorithm);
    if (spi) return [spi, provider];
  }
  const where = choice === undefined ? 'any provider' : `provider ${choice}`;
  throw new MakwaError('NO_SUCH_ALGORITHM', `${algorithm} is not among the ${kind} of ${where}`);
}
