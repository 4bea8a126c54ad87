// Keycloak keeps a credential in two JSON fields. Its functions are ordinary ones.
import { encodeBase64 } from '../formats/base64.js';
import { MakwaError } from '../support/errors.js';
import { anyBase64, phc } from './format.js';

interface Fields {
  value: string;
  salt: string;
  algorithm: string;
  hashIterations: number;
  additionalParameters?: Record<string, string[] | undefined>;
}

function joined(fields: Fields): string | undefined {
  const { algorithm, hashIterations, additionalParameters: more } = fields;
  const salt = anyBase64(fields.salt);
  const digest = anyBase64(fields.value);
  if (!salt || !digest || !Number.isInteger(hashIterations)) return undefined;
  if (/^pbkdf2(-sha256|-sha512)?$/.test(algorithm)) {
    return phc(`$pbkdf2${algorithm.slice(6) || '-sha1'}$i=${hashIterations}`, salt, digest);
  }
  if (algorithm !== 'argon2') return undefined;
  const [type, version, m, p] = ['type', 'version', 'memory', 'parallelism'].map(
    (name) => more![name]![0],
  );
  const head = `$argon2${type}$v=${version === '1.0' ? 16 : 19}$m=${m},t=${hashIterations},p=${p}`;
  return `${head}$${encodeBase64(salt)}$${encodeBase64(digest)}`;
}

/**
 * Converts a Keycloak credential's `secret_data` and `credential_data`, as JSON text or objects,
 * into one string that `commonSchemes` reads. Throws `MALFORMED_HASH` if it cannot.
 *
 * @example
 * await hasher.wrap(joinKeycloak(credential.secretData, credential.credentialData));
 */
export function joinKeycloak(secretData: string | object, credentialData: string | object): string {
  try {
    const [secret, settings] = [secretData, credentialData].map((data) =>
      typeof data === 'string' ? JSON.parse(data) : data,
    );
    const stored = joined({ ...secret, ...settings });
    if (stored) return stored;
  } catch {
    // We drop JSON.parse's error, because it would quote the hash.
  }
  const message = "these are not the secretData and credentialData of Keycloak's PBKDF2 or Argon2";
  throw new MakwaError('MALFORMED_HASH', message);
}
