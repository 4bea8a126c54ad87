import { exportFromOtherCopy } from '../core/key.js';
import { decodeParameters, type Parameters } from '../formats/delegation.js';
import { decodeEncoded, type Encoded } from '../formats/text.js';

/** The parameters behind each `MakwaDelegation`. */
export const parametersOfObjects = /* @__PURE__ */ new WeakMap<object, Parameters>();

export function loadParameters(input: { export(): Uint8Array } | Encoded): Parameters {
  const known = parametersOfObjects.get(input as object);
  if (known) return known;
  const fromOtherCopy = exportFromOtherCopy(input);
  const name = 'the set of delegation parameters';
  const parameters = decodeParameters(fromOtherCopy ?? decodeEncoded(name, input as Encoded));
  if (fromOtherCopy) parametersOfObjects.set(input as object, parameters);
  return parameters;
}
