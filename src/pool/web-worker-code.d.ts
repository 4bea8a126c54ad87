/** web-worker.ts and all that it imports, as one script. scripts/bundle.ts writes this module. */
export const WEB_WORKER_CODE: string;
