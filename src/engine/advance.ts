import type { Chain, Products } from './engine.js';

/**
 * The slow part of a computation: a long run of squarings or multiplications. It can be run in
 * slices, and on any thread.
 */
export type Loop = Chain | Products;

/**
 * Runs one slice of the first chain, and of any others that its engine can square at the same time.
 */
function square(chains: readonly Chain[]): void {
  const { engine, modulus } = chains[0]!.bank;
  const group = engine.group(chains.filter(({ bank }) => bank.engine === engine));
  const slice = Math.ceil(engine.slice(modulus) / group.length);
  const count = Math.min(slice, ...group.map(({ total, done }) => total - done));
  engine.square(group, count);
  for (const chain of group) chain.done += count;
}

function multiply(products: Products): void {
  const { bank, steps, done } = products;
  products.done = Math.min(products.total, done + 3 * bank.engine.slice(bank.modulus));
  bank.multiply(steps.subarray(done, products.done));
}

export function advance(loops: readonly Loop[]): void {
  const chains: Chain[] = [];
  for (const loop of loops) {
    if ('steps' in loop) multiply(loop);
    else chains.push(loop);
  }
  if (chains.length > 0) square(chains);
}
