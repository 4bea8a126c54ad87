/** Calls an application's callback. If that throws or rejects, our own call still goes on. */
export function notify<T>(observer: ((event: T) => unknown) | undefined, event: T): void {
  if (observer) new Promise((resolve) => resolve(observer(event))).catch(() => {});
}
