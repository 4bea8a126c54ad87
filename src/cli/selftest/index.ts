import type { Command } from 'commander';
import { MakwaPrivateKey } from '../../core/private-key.js';
import {
  currentEngine,
  ENGINE_IDS,
  ENGINE_OF,
  type EngineId,
  forceEngine,
  idOf,
  probeEngine,
} from '../../engine/loading/select.js';
import { asciiOf } from '../../formats/text.js';
import { Makwa } from '../../makwa.js';
import { readInput } from '../shared/files.js';
import { command } from '../shared/options.js';
import { print } from '../shared/terminal.js';
import { firstMismatch, parseKnownAnswers, TEST_MODULUS, WORKED_EXAMPLE } from './known-answers.js';

function basicMismatch(key: MakwaPrivateKey): string | undefined {
  const { password, stored } = WORKED_EXAMPLE;
  const example = new Makwa(TEST_MODULUS);
  if (!example.verifyPassword(password, stored)) return "the specification's example differs";
  if (example.verifyPassword('another', stored)) return 'a wrong password matched';

  const slow = new Makwa(key.modulus);
  const fast = new Makwa(key);
  const fresh = slow.hashNewPassword(password);
  if (!fast.verifyPassword(password, fresh)) return 'the fast path differs';
  return Buffer.from(fast.unescrow(fresh)).toString() === password ? undefined : 'unescrow differs';
}

function labelOf(id: EngineId, assessment: string): string {
  const name = ENGINE_OF[id];
  return `${name.padEnd(8)} ${assessment}${name === id ? '' : ` [${id}]`}`;
}

async function run(options: { kat?: string }): Promise<void> {
  const file = options.kat === undefined ? undefined : await readInput('the file', options.kat);
  const answers = file && parseKnownAnswers(asciiOf(file));
  const chosen = idOf(currentEngine());
  const key = await MakwaPrivateKey.generate();

  for (const name of ENGINE_IDS) {
    const probe = probeEngine(name);
    let assessment = `unavailable: ${probe}`;
    if (typeof probe !== 'string') {
      forceEngine(name);
      const mismatch = basicMismatch(key) ?? (answers && firstMismatch(answers));
      if (mismatch) process.exitCode = 2;
      const passed = answers ? `ok, with ${answers.vectors.length} answers of the file` : 'ok';
      assessment = mismatch ? `FAILED: ${mismatch}` : passed;
    }
    print(`${labelOf(name, assessment)}${name === chosen ? ' (in use)' : ''}`);
  }
}

export function selftest(): Command {
  return command(
    'selftest',
    'Check known answers on each engine and kernel. It says why an engine is unavailable.',
    'makwa selftest',
    'makwa selftest --kat kat.txt',
  )
    .option('--kat <file>', "also check the reference's known-answer file (a few minutes)")
    .action(run);
}
