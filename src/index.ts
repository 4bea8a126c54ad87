export type { DelegateOptions } from './client/delegate.js';
export type { Send } from './client/transport.js';
export type { HashName } from './core/kdf.js';
export type { KeyInput } from './core/key.js';
export type { Password } from './core/password.js';
export { type ExportOptions, MakwaPrivateKey } from './core/private-key.js';
export type { DelegationContext } from './delegation/context.js';
export { type DelegationOptions, MakwaDelegation } from './delegation/delegation.js';
export type { DelegationKind } from './delegation/generate.js';
export type { EngineName, KernelName } from './engine/engine.js';
export { engineName } from './engine/loading/select.js';
export type { MakwaOutput } from './formats/stored.js';
export type { Encoded } from './formats/text.js';
export {
  createHasher,
  type DeriveOptions,
  type Hasher,
  type HasherOptions,
} from './hasher/hasher.js';
export type { Stored } from './hasher/stored.js';
export { type HashOptions, Makwa, type MakwaOptions } from './makwa.js';
export type { CallOptions } from './support/abort.js';
export { MakwaError, type MakwaErrorCode } from './support/errors.js';
