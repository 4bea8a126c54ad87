/** Tells an application's observer. If that throws or rejects, the call it observes goes on. */
export function notify<T>(observer: ((event: T) => unknown) | undefined, event: T): void {
  if (observer) new Promise((resolve) => resolve(observer(event))).catch(() => {});
}
