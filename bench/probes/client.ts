// Prints what delegated verifications cost a fresh process, in milliseconds of its own CPU.
import { readFileSync } from 'node:fs';
import { createHasher } from 'makwa';

const { key, parametersFile, stored, url, calls } = JSON.parse(process.argv[1]!);
const parameters = readFileSync(parametersFile, 'base64');

/** Linux's count of this thread's time on a CPU. It leaves out V8's background compilers. */
async function cpuMs(): Promise<number> {
  await new Promise((resolve) => setTimeout(resolve, 2)); // Sleeping brings the count up to date.
  return Number(readFileSync('/proc/thread-self/schedstat', 'utf8').split(' ')[0]) / 1e6;
}

async function cost(call: () => Promise<boolean>): Promise<number> {
  const start = await cpuMs();
  if (!(await call())) throw new Error('the password did not verify');
  const end = await cpuMs();
  const overhead = (await cpuMs()) - end;
  return end - start - overhead;
}

// Node loads and warms its fetch and its Web Crypto in JavaScript; an edge runtime has them built
// in.
crypto.getRandomValues(new Uint8Array(1));
for (let i = 0; i < 200; i++) {
  const init = { method: 'POST', body: new Uint8Array(8), signal: new AbortController().signal };
  await (await fetch(`${url}/v1/prove`, init)).arrayBuffer();
}
await cpuMs();

let hasher: ReturnType<typeof createHasher>;
const withNewHasher = (): Promise<boolean> => {
  hasher = createHasher({ key, delegate: { url, parameters } });
  return hasher.verify('correct horse', stored);
};
const cold = await cost(withNewHasher);
const first: number[] = [];
const later: number[] = [];
for (let i = 0; i < calls; i++) {
  later.push(await cost(() => hasher.verify('correct horse', stored)));
}
for (let i = 0; i < calls / 5; i++) first.push(await cost(withNewHasher));
const local =
  calls > 0 &&
  (await cost(() => createHasher({ key, threads: 0 }).verify('correct horse', stored)));
console.log(JSON.stringify({ cold, first, later, local }));
