// Modular arithmetic on BigInt, in variable time.

/** base^exponent mod n, by windows of one hex digit. */
export function powMod(base: bigint, exponent: bigint, n: bigint): bigint {
  const powers = [1n % n];
  for (let i = 1; i < 16; i++) powers.push((powers[i - 1]! * base) % n);
  let result = powers[0]!;
  for (const digit of exponent.toString(16)) {
    for (let i = 0; i < 4; i++) result = (result * result) % n;
    result = (result * powers[Number.parseInt(digit, 16)]!) % n;
  }
  return result;
}

export function gcd(a: bigint, b: bigint): bigint {
  while (b !== 0n) [a, b] = [b, a % b];
  return a;
}

/** 1/a mod n by the extended Euclidean algorithm, or undefined if a shares a factor with n. */
export function inverseMod(a: bigint, n: bigint): bigint | undefined {
  let remainder = n;
  let next = a % n;
  let coefficient = 0n;
  let nextCoefficient = 1n;
  while (next !== 0n) {
    const quotient = remainder / next;
    [remainder, next] = [next, remainder - quotient * next];
    [coefficient, nextCoefficient] = [nextCoefficient, coefficient - quotient * nextCoefficient];
  }
  return remainder === 1n ? (coefficient + n) % n : undefined;
}
