/** Whether this is a browser's main thread, which draws the page. */
export const isPage = (): boolean => typeof document === 'object' && typeof Worker === 'function';
