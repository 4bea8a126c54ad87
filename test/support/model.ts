// The specification in its plainest form, sharing no code with the product.
import { createHmac } from 'node:crypto';

export const number = (bytes) => BigInt(`0x0${Buffer.from(bytes).toString('hex')}`);
export const bytesOf = (value, length = Math.ceil(value.toString(16).length / 2)) =>
  new Uint8Array(Buffer.from(value.toString(16).padStart(2 * length, '0'), 'hex'));

export function pow(base, exponent, n) {
  let result = 1n;
  for (const bit of exponent.toString(2))
    result = (result * result * (bit === '1' ? base : 1n)) % n;
  return result;
}

export const squared = (x, count, n) => pow(x, 1n << BigInt(count), n);

export function kdf(hash, input, length) {
  const mac = (key, ...parts) => createHmac(hash, key).update(Buffer.concat(parts)).digest();
  let v = Buffer.alloc(hash === 'sha256' ? 32 : 64, 1);
  let k = Buffer.alloc(v.length);
  for (const round of [0, 1]) {
    k = mac(k, v, Buffer.of(round), input);
    v = mac(k, v);
  }
  let output = Buffer.alloc(0);
  while (output.length < length) {
    v = mac(k, v);
    output = Buffer.concat([output, v]);
  }
  return new Uint8Array(output.subarray(0, length));
}

export function makwa(n, password, salt, { hash = 'sha256', preHash, postHashLength, workFactor }) {
  const k = bytesOf(n).length;
  const input = preHash ? kdf(hash, password, 64) : password;
  const tail = Buffer.concat([input, Buffer.of(input.length)]);
  const x = number(
    Buffer.concat([kdf(hash, Buffer.concat([salt, tail]), k - 1 - tail.length), tail]),
  );
  const y = bytesOf(squared(x, workFactor + 1, n), k);
  return postHashLength ? kdf(hash, y, postHashLength) : y;
}

/** A binary message. A bigint is an MPI; bytes stand as they are. */
export function message(tag, ...fields) {
  const mpi = (digits) => [bytesOf(BigInt(digits.length), 2), digits];
  const parts = fields.flatMap((field) =>
    typeof field === 'bigint' ? mpi(bytesOf(field)) : field,
  );
  return new Uint8Array(Buffer.concat([Buffer.from('UAM'), Buffer.of(tag), ...parts]));
}

export const u16 = (value) => bytesOf(BigInt(value), 2);
export const u32 = (value) => bytesOf(BigInt(value), 4);

/** Reads a message's fields by a layout such as 'm4m': an MPI, four bytes, an MPI. */
export function fieldsOf(bytes, layout) {
  let at = 4;
  const take = (length) => {
    at += length;
    return number(bytes.subarray(at - length, at));
  };
  return [...layout].map((kind) =>
    kind === 'm' ? take(Number(take(2))) : Number(take(Number(kind))),
  );
}
