// Prints the peak resident memory, in MB, of a process that makes `count` hashes.
import { createHasher } from 'makwa';

const { key, workFactor, count } = JSON.parse(process.argv[1]!);
const hasher = createHasher({ key, workFactor });
let started = 0;
async function lane(): Promise<void> {
  while (started++ < count) await hasher.hash('correct horse');
}
await Promise.all(Array.from({ length: 16 }, lane));
console.log((process.resourceUsage().maxRSS * 1024) / 1e6);
