// Prints how many MB one job with a proof adds to a warm helper's peak resident memory.
import { createHelper } from 'makwa/helper';

const { key, warmUp, request } = JSON.parse(process.argv[1]!);
const helper = createHelper({ keys: [key], threads: 1, maxWorkFactor: 2 ** 27 });
async function post(hex: string): Promise<void> {
  const init = { method: 'POST', body: Buffer.from(hex, 'hex') };
  const { status } = await helper.fetch(new Request('http://localhost/v1/prove', init));
  if (status !== 200) throw new Error(`the helper replied ${status}`);
}
await post(warmUp);
const before = process.memoryUsage.rss();
await post(request);
console.log((process.resourceUsage().maxRSS * 1024 - before) / 1e6);
