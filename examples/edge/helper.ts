// A helper with no server of its own: a Durable Object has far more CPU time than a request.
import { DurableObject, env } from 'cloudflare:workers';
import type { Send } from 'makwa';
import { createHelper } from 'makwa/helper';

/** Each does one hash at a time. */
const HELPERS = 4;

export class Helper extends DurableObject {
  // Only this worker can reach it, so it needs no token.
  readonly #helper = createHelper({ keys: [env.MAKWA_KEY] });

  fetch(request: Request): Promise<Response> {
    return this.#helper.fetch(request);
  }
}

export const send: Send = async (body, { path, signal }) => {
  const helper = env.HELPERS.getByName(`${Math.floor(Math.random() * HELPERS)}`) as Helper;
  const init = { method: 'POST', body: body.slice(), signal };
  const response = await helper.fetch(new Request(`http://helper${path}`, init));
  if (!response.ok) throw new Error(`the helper replied with status ${response.status}`);
  return new Uint8Array(await response.arrayBuffer());
};
