import { checkFunction, checkInteger, checkOptions, checkString } from '../support/arguments.js';
import { MakwaError } from '../support/errors.js';
import { checkCost, fieldsOf, type Scheme, textOf } from './scheme.js';

const SETTINGS = /^\$2[aby]\$(0[4-9]|[1-9]\d)\$[./A-Za-z0-9]{22}$/;
const STORED = /^(\$2[aby]\$\d\d\$[./A-Za-z0-9]{22})([./A-Za-z0-9]{31})$/;

/**
 * `$2a$`, `$2b$` and `$2y$`, by your own library, up to `maxCost`: 16 by default.
 *
 * @example
 * createHasher({ key, schemes: [bcrypt(bcryptjs.hash)] });
 */
export function bcrypt(
  hash: (password: string, setting: string) => Promise<string> | string,
  options?: { maxCost?: number | undefined },
): Scheme {
  checkFunction("bcrypt's hash", hash);
  const { maxCost = 16 } = checkOptions('options', options, ['maxCost']);
  checkInteger('maxCost', maxCost, 4, 31);
  const check = (settings: string): number =>
    checkCost('cost', Number(fieldsOf(SETTINGS, settings)[0]), maxCost);
  return {
    name: 'bcrypt',
    settings(stored) {
      const settings = STORED.exec(stored)?.[1];
      if (settings) check(settings);
      return settings;
    },
    async hash(password, settings) {
      check(settings);
      // $2y$ is $2b$ by another name, which not every library knows.
      const result = await hash(textOf(password), settings.replace('$2y$', '$2b$'));
      const digest = STORED.exec(checkString("the result of bcrypt's hash", result))?.[2];
      if (digest && result.slice(4, 28) === settings.slice(4, 28)) return settings + digest;
      throw new MakwaError(
        'INVALID_ARGUMENT',
        "bcrypt's hash must give the whole string, for the setting that it gets",
      );
    },
  };
}
