import { env } from 'cloudflare:workers';
import { createHasher } from 'makwa';
import 'makwa/wasm';
import { send } from './helper.js';

// Made at start-up, where it builds its tables and warms its code, so that no request pays.
export const hasher = createHasher({
  key: env.MAKWA_KEY,
  relief: { secret: env.RELIEF_SECRET },
  // For a client that brings no answer, and for the rare hash that is out of date.
  delegate: { send },
});
