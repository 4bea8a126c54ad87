import { decodeParameters, type Parameters } from '../formats/delegation.js';
import { decodeEncoded, type Encoded } from '../formats/text.js';

/** The parameters behind each `MakwaDelegation`. */
export const parametersOfObjects = /* @__PURE__ */ new WeakMap<object, Parameters>();

export function loadParameters(input: { export(): Uint8Array } | Encoded): Parameters {
  return (
    parametersOfObjects.get(input as object) ??
    decodeParameters(decodeEncoded('the set of delegation parameters', input as Encoded))
  );
}
