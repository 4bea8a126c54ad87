import { createHasher, type Hasher, type Send } from 'makwa';

/** Set when the page is bundled. */
declare const HELPER_URL: string;

const element = <T extends HTMLElement>(id: string): T => document.getElementById(id) as T;
const hex = (bytes: Uint8Array): string =>
  Array.from(bytes, (b) => b.toString(16).padStart(2, '0')).join('');

function show(id: string, text: string): void {
  element(id).textContent = text;
}

function showStatus(text: string, isError = false): void {
  show('status', text);
  element('status').classList.toggle('error', isError);
}

// The key comes from the page's own origin, never from the helper.
const key = await (await fetch('key')).text();

/**
 * The `url` option would do the sending; this page does it itself, to show the bytes. The very
 * first request, which the next replaces on the page, is the same for everybody with this key.
 */
const send: Send = async (request, { path, signal }) => {
  const publicLength = 4 + 2 + 256 * request[4]! + request[5]! + 4; // header, modulus, work factor
  show('sent-length', `${request.length}`);
  show('sent-public', hex(request.subarray(0, publicLength)));
  show('sent-masked', hex(request.subarray(publicLength)));
  const response = await fetch(HELPER_URL + path, {
    method: 'POST',
    body: request.slice(),
    signal,
  });
  if (!response.ok) throw new Error(`the helper replied with status ${response.status}`);
  return new Uint8Array(await response.arrayBuffer());
};

const local = createHasher({ key });
const delegated = createHasher({ key, delegate: { send } });

async function derive(): Promise<void> {
  const password = element<HTMLInputElement>('password').value;
  const salt = new TextEncoder().encode(element<HTMLInputElement>('account').value);
  async function timed(hasher: Hasher, name: string): Promise<{ key: string; ms: number }> {
    const start = performance.now();
    const derived = hex(await hasher.deriveKey(password, salt));
    const ms = performance.now() - start;
    show(`${name}-time`, `${ms.toFixed(0)} ms`);
    return { key: derived, ms };
  }

  element('results').hidden = true;
  showStatus('Asking the helper…');
  const remote = await timed(delegated, 'helper');
  show('key', remote.key);
  show('local-time', '…');
  element('helper-bar').style.width = element('local-bar').style.width = '0';
  element('results').hidden = false;

  showStatus('The proof holds. Now the same work in this page, to compare…');
  const own = await timed(local, 'local');
  if (own.key !== remote.key) throw new Error('the two keys differ');
  const longest = Math.max(remote.ms, own.ms);
  element('helper-bar').style.width = `${(100 * remote.ms) / longest}%`;
  element('local-bar').style.width = `${(100 * own.ms) / longest}%`;
  showStatus(
    `The same key both ways. This page took ${(own.ms / remote.ms).toFixed(1)} times as long.`,
  );
}

const button = element<HTMLButtonElement>('derive');
button.disabled = false;
element('form').addEventListener('submit', async (event) => {
  event.preventDefault();
  button.disabled = true;
  await derive().catch((error: Error) => showStatus(`No key: ${error.message}.`, true));
  button.disabled = false;
});
