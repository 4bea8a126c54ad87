export { MakwaError } from '../support/errors.js';
export { ALG_MD5, ALG_RIPEMD160, ALG_SHA, JavaCardMessageDigest } from './java-card.js';
export { Mac } from './mac.js';
export { MessageDigest } from './message-digest.js';
export {
  type MacParameters,
  type MacSpi,
  type MessageDigestSpi,
  Provider,
  type Services,
} from './provider.js';
export { Security } from './security.js';
export type { Bytes } from './views.js';
