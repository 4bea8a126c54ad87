import { readdirSync, readFileSync } from 'node:fs';
import { dirname, join, relative } from 'node:path';
import { expect, test } from 'vitest';
import { ROOT } from '../support/processes.js';

const read = (path) => readFileSync(join(ROOT, path), 'utf8');
const target = (from, specifier) => relative('.', join(dirname(from), specifier));

test('imports point one way', () => {
  const LAYERS =
    'cli integrations upgrade index hasher legacy remote pool makwa delegation core formats engine jca runtime support'.split(
      ' ',
    );
  const layerOf = (path) => LAYERS.indexOf(path.split(/[/.]/)[0]);
  const files = readdirSync(join(ROOT, 'src'), { recursive: true }).filter((file) =>
    /\.c?ts$/.test(file),
  );
  const imports = files.flatMap((file) =>
    [...read(`src/${file}`).matchAll(/'(\.\.?\/[^']+\.js)'/g)].map(([, to]) => [
      file,
      target(file, to),
    ]),
  );
  expect(imports.length).toBeGreaterThan(200);
  expect(imports.filter(([from, to]) => layerOf(from) < 0 || layerOf(to) < layerOf(from))).toEqual(
    [],
  );
});

/** The declarations of the names that an entry exports, and of the types that those mention. */
function declarationsOf(entry) {
  const found = new Map();
  function visit(file, name) {
    const text = read(file)
      .replace(/ *\/\*\*[\s\S]*?\*\/\n?/g, '')
      .replace(/ *#private;\n/g, '');
    const source = new RegExp(
      `^(?:im|ex)port (?:type )?{[^}]*\\b${name}\\b[^}]*} from '(\\..*)\\.js'`,
      'm',
    ).exec(text);
    if (source) return visit(`${target(file, source[1])}.d.ts`, name);
    const start = `^export (?:declare )?(?:class|interface|type|function|const) ${name}\\b`;
    const declaration = new RegExp(`${start}.*(?:\\n[ }].*)*`, 'm').exec(text)?.[0];
    if (!declaration || found.has(name)) return;
    found.set(name, declaration);
    for (const [mentioned] of declaration.matchAll(/\b[A-Z]\w+/g)) visit(file, mentioned);
  }
  const listed = [
    ...read(entry).matchAll(/^export (?:type )?{([^}]*)}|^export (?:declare )?\w+ (\w+)/gm),
  ];
  const names = listed
    .flatMap(([, list, one]) => (list ?? one).replace(/\btype /g, '').match(/\w+/g))
    .sort();
  for (const name of names) visit(entry, name);
  expect(names.filter((name) => !found.has(name))).toEqual([]);
  return [
    `// ${entry} exports ${names.join(', ')}`,
    ...[...found.keys()].sort().map((name) => found.get(name)),
  ].join('\n');
}

// A change to these snapshots may add. It may not remove or narrow: released programs must keep
// working.
test('the public API is as released', async () => {
  const entries = [
    'dist/index.d.ts',
    'dist/remote/helper/index.d.ts',
    'dist/jca/index.d.ts',
    'dist/legacy/index.d.ts',
    'dist/upgrade/index.d.ts',
    'dist/remote/solver/index.d.ts',
    'dist/integrations/better-auth/index.d.ts',
    'dist/integrations/better-auth/client.d.ts',
  ];
  await expect(`${entries.map(declarationsOf).join('\n\n')}\n`).toMatchFileSnapshot(
    '../fixtures/api.txt',
  );
});
