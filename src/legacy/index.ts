export { type Argon2Settings, argon2 } from './argon2.js';
export { bcrypt } from './bcrypt.js';
export { hexDigest } from './hex-digest.js';
export { pbkdf2 } from './pbkdf2.js';
export type { Scheme } from './scheme.js';
export { scrypt } from './scrypt.js';
