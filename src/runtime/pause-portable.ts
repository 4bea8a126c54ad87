import { isPage } from './page.js';

/**
 * Lets the event loop run. Each caller has its own timer, because an edge runtime cancels a
 * request's timers when that request ends.
 */
export function pause(_begun: boolean): Promise<void> {
  return new Promise((resume) => {
    if (!isPage() && !('importScripts' in globalThis)) return void setTimeout(resume, 0);
    // Browsers stretch nested timers to 4 ms, and in a Firefox worker postTask starves all timers.
    const { port1, port2 } = new MessageChannel();
    port1.onmessage = () => resume(port1.close());
    port2.postMessage(0);
  });
}
