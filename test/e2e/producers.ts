// Hashes from the programs that make them. Each producer takes passwords, and gives for each one an
// object of hashes by format, without those that it refuses to make.
import { createRequire } from 'node:module';
import { pathToFileURL } from 'node:url';
import { hashPassword } from 'better-auth/crypto';
import { run, succeed } from '../support/processes.js';
import { NODE_24, onPath, tool } from './tools.js';

const required = createRequire(tool('/'));
const json = (command, args, passwords) =>
  JSON.parse(succeed(command, args, { input: JSON.stringify(passwords) }));

/** Debian's Python, which is the one that has its packages. */
const python = (setUp) => (passwords) => {
  const code = `import json, sys\n${setUp}
def attempt(make, password):
    try: return make(password)
    except ValueError: return None
print(json.dumps([{name: attempt(make, p) for name, make in formats.items()} for p in json.load(sys.stdin)]))`;
  return json('/usr/bin/python3', ['-W', 'ignore', '-c', code], passwords);
};

const command =
  (name, formats, argsOf, read = (text) => text) =>
  (passwords) =>
    passwords.map((password) =>
      Object.fromEntries(
        formats.map((format) => {
          const { status, stdout } = run(onPath(name), argsOf(format, password), {
            input: `${password}\n`,
          });
          return [format, status === 0 ? read(stdout.trim()) : undefined];
        }),
      ),
    );

export const PRODUCERS = {
  passlib: python(`from passlib import hash as h
h.argon2.get_backend()
formats = {name: getattr(h, name).using(**settings).hash for settings, names in [
    ({}, 'md5_crypt apr_md5_crypt ldap_md5 ldap_sha1 ldap_salted_md5 ldap_salted_sha1 ldap_salted_sha256 ldap_salted_sha512 ldap_md5_crypt'),
    ({'rounds': 1000}, 'pbkdf2_sha1 pbkdf2_sha256 pbkdf2_sha512 ldap_pbkdf2_sha256 sha256_crypt sha512_crypt ldap_sha512_crypt'),
    ({'rounds': 4}, 'bcrypt ldap_bcrypt bcrypt_sha256 scrypt'),
    ({'rounds': 7}, 'phpass'),
    ({'rounds': 1, 'memory_cost': 64}, 'argon2'),
] for name in names.split()}
formats['bcrypt_sha256, version 1'] = h.bcrypt_sha256.using(version=1, rounds=4).hash
formats['phpass, as phpBB'] = h.phpass.using(ident='H', rounds=7).hash`),

  Django: python(`from django.conf import settings
settings.configure()
from django.contrib.auth import hashers
def maker(name):
    hasher = getattr(hashers, name + 'PasswordHasher')()
    hasher.iterations, hasher.rounds, hasher.memory_cost = 1000, 4, 64
    return lambda password: hasher.encode(password, hasher.salt())
formats = {name: maker(name) for name in 'PBKDF2 PBKDF2SHA1 Argon2 BCrypt BCryptSHA256 SHA1 MD5 UnsaltedSHA1'.split()}`),

  Werkzeug: python(`from werkzeug.security import generate_password_hash
formats = {method: lambda password, method=method: generate_password_hash(password, method)
    for method in 'pbkdf2:sha1:1000 pbkdf2:sha256:1000 pbkdf2:sha512:1000 sha256 sha512'.split()}`),

  // Debian's Django and Werkzeug are older than their scrypt, so these follow their source.
  "hashlib, by Django's and Werkzeug's recipes": python(`import base64, hashlib
key = lambda password: hashlib.scrypt(password.encode(), salt=b'q3LtVm8xZ0aBc4De', n=16, r=8, p=2)
formats = {
    'Django scrypt': lambda p: 'scrypt$16$q3LtVm8xZ0aBc4De$8$2$' + base64.b64encode(key(p)).decode(),
    'Werkzeug scrypt': lambda p: 'scrypt:16:8:2$q3LtVm8xZ0aBc4De$' + key(p).hex(),
}`),

  PHP(passwords) {
    const code = String.raw`$bcrypt = fn ($p) => password_hash($p, PASSWORD_BCRYPT, ['cost' => 4]);
      $argon2 = fn ($p) => password_hash($p, PASSWORD_ARGON2ID, ['memory_cost' => 64, 'time_cost' => 1]);
      $bare = fn ($bytes) => rtrim(base64_encode($bytes), '=');
      echo json_encode(array_map(fn ($p) => [
        'bcrypt' => $bcrypt($p),
        'argon2id' => $argon2($p),
        'md5-crypt' => crypt($p, '$1$a$'),
        'sha512-crypt' => crypt($p, '$6$rounds=1001$sixteen.letters.$'),
        "Nextcloud's recipe" => '3|' . $argon2($p),
        "Spring's {ldap}" => '{ldap}{SSHA}' . base64_encode(sha1($p . '8 bytes.', true) . '8 bytes.'),
        "Spring's prefix" => '{bcrypt}' . $bcrypt($p),
        "WordPress 6.8's recipe" => '$wp' . $bcrypt(base64_encode(hash_hmac('sha384', trim($p), 'wp-sha384', true))),
        'a PHC string' => '$pbkdf2-sha512$i=1000,l=32$' . $bare('some salt') . '$' . $bare(hash_pbkdf2('sha512', $p, 'some salt', 1000, 32, true)),
        "ASP.NET Identity 2's recipe" => base64_encode("\0sixteen letters." . hash_pbkdf2('sha1', $p, 'sixteen letters.', 1000, 32, true)),
        "ASP.NET Identity 3's recipe" => base64_encode(pack('CNNN', 1, 2, 1000, 16) . 'sixteen letters.' . hash_pbkdf2('sha512', $p, 'sixteen letters.', 1000, 32, true)),
      ], json_decode(stream_get_contents(STDIN))));`;
    return json('php', ['-r', code], passwords);
  },

  mkpasswd: command(
    'mkpasswd',
    ['md5crypt', 'sha256crypt', 'sha512crypt', 'bcrypt-a'],
    (format) => ['-s', '-m', format],
  ),
  htpasswd: command(
    'htpasswd',
    ['-m', '-s', '-2', '-5', '-B'],
    (flag) => ['-ni', flag, 'u'],
    (line) => line.slice(2),
  ),
  slappasswd: command('slappasswd', ['{SSHA}', '{SMD5}'], (format, password) => [
    '-h',
    format,
    '-s',
    password,
  ]),

  Dovecot: command(
    'doveadm',
    'MD5 LDAP-MD5 PLAIN-MD5 PBKDF2 SHA256.HEX SSHA.HEX SSHA512 BLF-CRYPT SHA512-CRYPT'.split(' '),
    (format, password) => ['-O', 'pw', '-s', format, '-p', password],
    (line) => (line.endsWith('}*0') ? undefined : line), // crypt() refuses a long password
  ),

  // No package has Ory Kratos, so these follow its hash/hash_comparator.go.
  "Python, by Ory Kratos's recipes": python(`import base64, crypt, hashlib, hmac
b64 = lambda data: base64.b64encode(data).decode()
def salted(name):
    return lambda p: f"\${name}$pf={b64(b'{SALT}--{PASSWORD}')}\${b64(b'NaCl')}\${b64(hashlib.new(name, b'NaCl--' + p.encode()).digest())}"
def keyed(name):
    return lambda p: f"$hmac-{name}\${b64(hmac.new(b'a key', p.encode(), name).hexdigest().encode())}\${b64(b'a key')}"
def renamed(name, setting):
    return lambda p: name + crypt.crypt(p, setting)[2:] if len(p.encode()) < 500 else None
formats = {
    'md5': lambda p: '$md5$' + b64(hashlib.md5(p.encode()).digest()),
    'salted sha1': salted('sha1'), 'salted sha512': salted('sha512'),
    'hmac-md5': keyed('md5'), 'hmac-sha384': keyed('sha384'),
    'md5-crypt': renamed('$md5-crypt', '$1$salt'),
    'sha512-crypt': renamed('$sha512-crypt', '$6$rounds=1000$salt'),
}`),

  AdonisJS(passwords) {
    const driver = (name) => pathToFileURL(tool(`@adonisjs/hash/build/src/drivers/${name}.js`));
    const code = `import { json } from 'node:stream/consumers';
      import { Bcrypt } from '${driver('bcrypt')}';
      import { Scrypt } from '${driver('scrypt')}';
      const both = async (p) => ({
        bcrypt: await new Bcrypt({ rounds: 4 }).make(p),
        scrypt: await new Scrypt({ cost: 16 }).make(p),
      });
      console.log(JSON.stringify(await Promise.all((await json(process.stdin)).map(both))));`;
    return json(NODE_24, ['--input-type=module', '-e', code], passwords);
  },

  'better-auth': (passwords) =>
    Promise.all(passwords.map(async (password) => ({ scrypt: await hashPassword(password) }))),

  'aspnetcore-identity-password-hasher': (passwords) =>
    Promise.all(
      passwords.map(async (password) => ({
        v3: await required('aspnetcore-identity-password-hasher').hash(password),
      })),
    ),
};
