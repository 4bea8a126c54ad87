// better-auth accepts any Standard Schema for a body. Ours are too simple to need a library.

/** The part of the Standard Schema interface that better-auth reads. */
export interface BodySchema<Body> {
  readonly '~standard': {
    readonly version: 1;
    readonly vendor: string;
    readonly validate: (
      value: unknown,
    ) => { value: Body; issues?: undefined } | { issues: { message: string; path: string[] }[] };
    readonly types?: { readonly input: Body; readonly output: Body };
  };
}

/** An object in which these fields are strings. It may have other fields too. */
export function stringFields<Body>(names: readonly (keyof Body & string)[]): BodySchema<Body> {
  function validate(value: unknown): ReturnType<BodySchema<Body>['~standard']['validate']> {
    const body = (value ?? {}) as Record<string, unknown>;
    const issues = names
      .filter((name) => typeof body[name] !== 'string')
      .map((name) => ({ message: 'must be a string', path: [name] }));
    return issues.length > 0 ? { issues } : { value: body as Body };
  }
  return { '~standard': { version: 1, vendor: 'makwa', validate } };
}
