/** Callers share no timer: an edge runtime cancels a request's timers when that request ends. */
export function pause(_begun: boolean): Promise<void> {
  const { scheduler } = globalThis as {
    scheduler?: { postTask?(task: () => void): Promise<void> };
  };
  // Browsers stretch nested timers to 4 ms, which would halve the speed.
  return scheduler?.postTask?.(() => {}) ?? new Promise((resume) => setTimeout(resume, 0));
}
