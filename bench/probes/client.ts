// Prints what delegated verifications cost a fresh process, in milliseconds of its own CPU.
import { readFileSync } from 'node:fs';
import { createHasher } from 'makwa';

const { key, stored, url } = JSON.parse(process.argv[1]!);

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

const hasher = createHasher({ key, delegate: { url } });
const later: number[] = [];
for (let i = 0; i < 200; i++) later.push(await cost(() => hasher.verify('correct horse', stored)));
const local = await cost(() => createHasher({ key, threads: 0 }).verify('correct horse', stored));
console.log(JSON.stringify({ later, local }));
