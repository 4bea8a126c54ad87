// The little of the runtime's types that worker.ts uses. In a project, `wrangler types` makes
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
    HELPER_URL: string;
    MAKWA_TOKEN: string;
    ACCOUNTS: { getByName(name: string): unknown };
  };
}
