// The worker thread of sandbox.ts. Nothing that it imports can open a file.
import { parentPort, workerData } from 'node:worker_threads';
import { type Descriptor, DescriptorTable, NULL_DEVICE } from './descriptors.ts';
import { Machine, PerlExit } from './machine.ts';
import type { SandboxReply } from './sandbox.ts';
import { wasiImports } from './wasi.ts';
import { ADDRESS } from './wasm-layout.ts';

const MAX_RESULT_LENGTH = 4096;
const SCALAR_CONTEXT = 1;

// Only pragmas can be loaded: a built-in module would report its own version, not that of the installed module.
const SETUP = String.raw`
  require strict; require warnings; require version;
  unshift @INC, sub { die "it needs $_[1]\n" if $_[1] =~ /^[A-Z]/ && (caller)[1] =~ /^\(eval/; return };
`;

let ranOutOfMemory = false;

const errors: Descriptor = {
  write(bytes) {
    ranOutOfMemory ||= bytes.includes('Out of memory');
  },
};

interface PreparedInterpreter {
  machine: Machine;
  /** A snapshot of memory from the last constant on: everything that Perl code can change. */
  variables: Buffer;
}

function prepare(): PreparedInterpreter {
  const descriptors = new DescriptorTable(NULL_DEVICE, NULL_DEVICE, errors);
  const devices = { '/dev/null': () => NULL_DEVICE };
  const machine = new Machine(workerData, (self) => wasiImports(self, { env: {}, descriptors, devices }));
  machine.start(['-e', SETUP]);
  return { machine, variables: Buffer.from(machine.memory.subarray(ADDRESS.modeByFileType)) };
}

function evaluate(machine: Machine, code: string): string | null {
  const { exports } = machine;
  const hex = Buffer.from(code).toString('hex');
  // Convert the value to a plain string in Perl: conversion can die, which is safe only inside zeroperl_eval.
  const program = `my $value = eval pack 'H*', '${hex}';
    *Modmake::result = \\( defined $value ? substr( "=$value", 0, ${MAX_RESULT_LENGTH} ) : '' )`;
  if (exports.zeroperl_eval(machine.newCString(program), SCALAR_CONTEXT, 0, 0) !== 0) return null;
  const result = exports.zeroperl_to_string(exports.zeroperl_get_var(machine.newCString('Modmake::result')), 0);
  const text = result ? machine.cString(result).toString('utf8', 0, MAX_RESULT_LENGTH) : '';
  return text.startsWith('=') ? text.slice(1) : null;
}

let prepared = prepare();

function answer(code: string): SandboxReply {
  const { machine, variables } = prepared;
  ranOutOfMemory = false;
  try {
    const value = evaluate(machine, code);
    // Memory never shrinks, so an interpreter that has grown would leave less for the next piece of code.
    if (machine.memory.length > ADDRESS.modeByFileType + variables.length) prepared = prepare();
    else machine.memory.set(variables, ADDRESS.modeByFileType);
    return { value };
  } catch (error) {
    if (ranOutOfMemory) return { ended: 'memory' };
    return { ended: error instanceof PerlExit ? 'exit' : 'crash' };
  }
}

parentPort?.on('message', (code: string) => parentPort?.postMessage(answer(code)));
parentPort?.postMessage('ready');
