import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { ModmakeError } from '../../support/errors.ts';
import { WASM_BYTES } from './wasm-layout.ts';

const PACKAGE = '@6over3/zeroperl-ts';
const PAGE_BYTES = 65_536;
/** Section 5, 4 bytes long: one memory, with 512 initial pages and no maximum. */
const MEMORY_SECTION = Buffer.of(5, 4, 1, 0, 0x80, 4);
const UNUSED_EXPORT = '__table_base';

function cannotLoadError(why: string, cause?: unknown): ModmakeError {
  return new ModmakeError('no-bundled-perl', `cannot load the bundled perl: ${why}`, {
    hint: 'install modmake again',
    cause,
  });
}

function readWasm(): Buffer {
  let bytes: Buffer;
  try {
    bytes = readFileSync(createRequire(import.meta.filename).resolve(`${PACKAGE}/zeroperl.wasm`));
  } catch (error) {
    throw cannotLoadError(`${PACKAGE} is not installed`, error);
  }
  if (bytes.length !== WASM_BYTES) throw cannotLoadError(`${PACKAGE} is not the version that modmake requires`);
  return bytes;
}

/** Redirects an unused export to the function table, so that operators.ts can change the table. */
function exportTable(bytes: Buffer): Buffer {
  const tableZero = [1, 0];
  bytes.set(tableZero, bytes.indexOf(UNUSED_EXPORT) + UNUSED_EXPORT.length);
  return bytes;
}

function limitMemory(bytes: Buffer, limitBytes: number): Buffer {
  const pages = limitBytes / PAGE_BYTES;
  const limited = Buffer.of(5, 6, 1, 1, 0x80, 4, 0x80 | (pages & 0x7f), pages >> 7);
  const start = bytes.indexOf(MEMORY_SECTION);
  return Buffer.concat([bytes.subarray(0, start), limited, bytes.subarray(start + MEMORY_SECTION.length)]);
}

/** Compiles the interpreter. A memory limit is a whole number of MiB, under 1 GiB. */
export async function compilePerl(memoryLimitBytes?: number): Promise<WebAssembly.Module> {
  // V8 would spend a second optimising perl's huge functions, for little gain, and the process would wait for it.
  process.getBuiltinModule('node:v8').setFlagsFromString('--no-wasm-dynamic-tiering --no-wasm-tier-up');
  const bytes = exportTable(readWasm());
  return WebAssembly.compile(memoryLimitBytes ? limitMemory(bytes, memoryLimitBytes) : bytes);
}
