// The little of the runtime's types that the worker uses. In a project, `wrangler types` makes
// these.
declare module 'cloudflare:workers' {
  export class DurableObject {
    ctx: {
      storage: {
        get<T>(key: string): Promise<T | undefined>;
        put(key: string, value: unknown): Promise<void>;
      };
    };
  }
  export const env: {
    MAKWA_KEY: string;
    RELIEF_SECRET: string;
    LIMITER: { limit(options: { key: string }): Promise<{ success: boolean }> };
    HELPERS: { getByName(name: string): unknown };
    ACCOUNTS: { getByName(name: string): unknown };
  };
}
