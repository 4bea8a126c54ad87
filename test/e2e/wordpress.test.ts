// Debian's WordPress sets each password through its own form, and its login is the judge.
import { cpSync, mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { createHasher } from 'makwa';
import { commonSchemes } from 'makwa/legacy';
import { afterAll, beforeAll, expect, test, vi } from 'vitest';
import { publicKey } from '../support/fixtures.js';
import { freePort, scratchFolder, start, succeed } from '../support/processes.js';
import { startMariaDb } from './servers.js';

const hasherFrom = (from) =>
  createHasher({ key: publicKey, workFactor: 8, threads: 0, schemes: commonSchemes({ from }) });
let database;
let site;

const sql = (query) => succeed('mariadb', [...database.client, '-BN', 'app', '-e', query]).trim();
const post = (path, fields, cookie = '') =>
  fetch(site + path, {
    method: 'POST',
    body: new URLSearchParams(fields),
    headers: { cookie },
    redirect: 'manual',
  });

beforeAll(async () => {
  database = await startMariaDb();
  const [root, port] = [scratchFolder(), await freePort()];
  site = `http://127.0.0.1:${port}`;
  cpSync('/usr/share/wordpress', root, { recursive: true, dereference: true });
  rmSync(join(root, 'wp-content'), { recursive: true });
  mkdirSync(join(root, 'wp-content/mu-plugins'), { recursive: true });
  // A reset link is normally sent by mail. This prints its key, and sends nothing anywhere.
  writeFileSync(
    join(root, 'wp-content/mu-plugins/test.php'),
    `<?php add_filter('pre_wp_mail', '__return_true');
    add_filter('pre_http_request', fn () => new WP_Error('offline', 'offline'));
    add_action('login_form_key', fn () => die(get_password_reset_key(get_user_by('login', 'ada'))));`,
  );
  writeFileSync(
    join(root, 'wp-config.php'),
    `<?php define('DB_NAME', 'app'); define('DB_USER', 'app'); define('DB_PASSWORD', '');
    define('DB_HOST', '127.0.0.1:${database.port}'); define('DB_CHARSET', 'utf8mb4');
    define('DISABLE_WP_CRON', true); $table_prefix = 'wp_'; require ABSPATH . 'wp-settings.php';`,
  );
  start('php', ['-S', `127.0.0.1:${port}`, '-t', root], { stdio: 'ignore' });
  await vi.waitFor(() => fetch(`${site}/readme.html`), { timeout: 20_000 });
  await post('/wp-admin/install.php?step=2', {
    weblog_title: 'Test',
    user_name: 'ada',
    admin_password: 'first',
    admin_password2: 'first',
    admin_email: 'ada@example.com',
  });
});
afterAll(() => database?.stop());

async function setPassword(password) {
  const key = await (await fetch(`${site}/wp-login.php?action=key`)).text();
  const link = await fetch(`${site}/wp-login.php?action=rp&login=ada&key=${key}`, {
    redirect: 'manual',
  });
  const cookie = link.headers.getSetCookie().map((line) => line.split(';')[0]);
  const fields = { pass1: password, pass2: password, rp_key: key };
  await post('/wp-login.php?action=resetpass', fields, cookie.join('; '));
  return sql('SELECT user_pass FROM wp_users');
}

const signsIn = async (pwd) => (await post('/wp-login.php', { log: 'ada', pwd })).status === 302;

test.each(["it's late", 'a "quote"', 'back\\slash', 'pässwörd 密码 & <b>', 'plain'])(
  'accepts exactly what WordPress accepts for %s',
  async (password) => {
    const stored = await setPassword(password);
    const hasher = hasherFrom('wordpress');
    const wrapped = await hasherFrom(undefined).wrap(stored);
    expect(await signsIn(password)).toBe(true);
    for (const attempt of [
      password,
      ` ${password}\t`,
      `${password}\0`,
      `${password}\u00a0`,
      password.replace(/['"\\]/g, '\\$&'),
      password.normalize('NFD'),
      'wrong',
    ]) {
      const expected = await signsIn(attempt);
      expect(await hasher.verify(attempt, stored), JSON.stringify(attempt)).toBe(expected);
      expect(await hasher.verify(attempt, wrapped), JSON.stringify(attempt)).toBe(expected);
    }
  },
);
