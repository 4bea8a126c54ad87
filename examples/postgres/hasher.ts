// The application and `makwa upgrade-db --hasher` share this one, so their settings cannot differ.
import bcryptjs from 'bcryptjs';
import { createHasher } from 'makwa';
import { bcrypt, scrypt } from 'makwa/legacy';

export const hasher = createHasher({
  key: process.env.MAKWA_KEY,
  workFactor: Number(process.env.WORK_FACTOR ?? 262144),
  // Imported users have bcrypt hashes, and those from before the move have better-auth's scrypt.
  schemes: [bcrypt(bcryptjs.hash), scrypt()],
  relief: { secret: process.env.BETTER_AUTH_SECRET },
});
