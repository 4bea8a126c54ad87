/** A seeded generator (mulberry32), quick enough for a million cases. */
export function seeded(seed) {
  let state = seed;
  const below = (limit) => {
    state = (state + 0x6d2b79f5) | 0;
    let t = Math.imul(state ^ (state >>> 15), state | 1);
    t ^= t + Math.imul(t ^ (t >>> 7), t | 61);
    return Math.floor((((t ^ (t >>> 14)) >>> 0) / 2 ** 32) * limit);
  };
  const pick = (choices) => choices[below(choices.length)];
  const bytes = (length) => Buffer.from(Array.from({ length }, () => below(256)));

  /** One to three edits of the kinds that storage and transport make. */
  function mutate(original, snippets = []) {
    let data = Buffer.from(original);
    for (let edits = 1 + below(3); edits > 0; edits--) {
      // Headers and lengths are near the start, so half of the edits go there.
      const at = below(below(2) ? data.length + 1 : Math.min(data.length, 24));
      const head = data.subarray(0, at);
      const tail = data.subarray(at);
      const snippet = Buffer.from(pick([[0], [0xff], [0, 0], [0xff, 0xff], ...snippets]));
      const parts = pick([
        () => [head, Buffer.of(tail[0] ^ (1 << below(8))), tail.subarray(1)],
        () => [head, snippet, tail.subarray(snippet.length)],
        () => [head, snippet, tail],
        () => [head, bytes(1 + below(4)), tail],
        () => [head, tail.subarray(1 + below(8))],
        () => [head],
        () => [head, data.subarray(below(data.length)).subarray(0, below(300)), tail],
      ])();
      data = Buffer.concat(parts);
    }
    return data;
  }
  return { below, pick, bytes, mutate };
}
