// A solver written from docs/protocols.md alone, in parts that a cheat can change.
import { bytesOf, number, u16 } from './model.js';
import { prove } from './prover.js';

export function split(text) {
  let rest = Buffer.from(text.slice(4), 'base64url');
  function take(length) {
    const taken = rest.subarray(0, length);
    rest = rest.subarray(length);
    return taken;
  }
  const [header, nonce, binding] = [13, 16, 16].map(take);
  const k = take(2).readUInt16BE();
  const [n, z, base] = [k, k, k].map(take).map(number);
  const mac = take(16);
  const replies = [];
  while (rest.length > 0) replies.push(take(take(2).readUInt16BE()));
  return { header, nonce, binding, n, z, base, mac, replies };
}

export function join({ header, nonce, binding, n, z, base, mac, replies }) {
  const k = bytesOf(n).length;
  const numbers = [n, z, base].map((value) => bytesOf(value, k));
  const tail = replies.flatMap((reply) => [u16(reply.length), reply]);
  const bytes = Buffer.concat([header, nonce, binding, u16(k), ...numbers, mac, ...tail]);
  return (replies.length > 0 ? 'ma1.' : 'mc1.') + bytes.toString('base64url');
}

export function answerTo(challenge, reply = (task) => prove(task)) {
  const fields = split(challenge);
  const { header, n, z, base } = fields;
  const values = header[0] & 8 ? [z] : [z, base];
  const w = Buffer.from(header).readUInt32BE(3);
  return join({ ...fields, replies: values.map((value, i) => reply({ n, w, z: value }, i)) });
}
