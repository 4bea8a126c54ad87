import { readFileSync } from 'node:fs';
import { hashRaw } from '@node-rs/argon2';
import bcryptjs from 'bcryptjs';
import { argon2, bcrypt, hexDigest, pbkdf2, scrypt } from 'makwa/legacy';

export const wrappedFixtures = JSON.parse(
  readFileSync(new URL('../fixtures/wrapped-1.json', import.meta.url), 'utf8'),
);

export const schemes = [
  ...['md5', 'sha1', 'sha256', 'sha512'].map(hexDigest),
  pbkdf2(),
  scrypt(),
  bcrypt(bcryptjs.hash),
  argon2((password, s) =>
    hashRaw(password, {
      ...s,
      algorithm: s.type,
      version: Number(s.version > 16),
      outputLen: s.hashLength,
    }),
  ),
];
