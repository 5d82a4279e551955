import { constants } from 'node:os';
import { toBytes } from '../../support/bytes.ts';
import { type Descriptor, DescriptorTable, type Devices, NULL_DEVICE } from './descriptors.ts';
import { type CallDetails, diskCalls } from './disk.ts';
import { ERRNO, type ErrorName } from './errno.ts';
import { describeProcessAttempt } from './explain-failure.ts';
import { Machine, PerlExit } from './machine.ts';
import { patchOperators, setCurrentFolder } from './operators.ts';
import type { ProgramJob } from './program-job.ts';
import { wasiImports } from './wasi.ts';
import { ADDRESS, EXIT_FLAG } from './wasm-layout.ts';

const CRASHED = 128 + constants.signals.SIGABRT;

/** `die` exits with `$!`. WASI's error numbers differ from this system's, so translate them. */
function nativeStatus(machine: Machine): number {
  const status = machine.word(ADDRESS.PL_statusvalue) & 0xff;
  const died = !(machine.memory.readUInt8(ADDRESS.PL_exit_flags) & EXIT_FLAG.expected);
  const name = died && (Object.keys(ERRNO) as ErrorName[]).find((error) => ERRNO[error] === status);
  return name ? constants.errno[name] : status;
}

/** Runs a program from its command line to global destruction, on the real disk, and returns its exit status. */
export function runProgram(job: ProgramJob, streams: [Descriptor, Descriptor, Descriptor], devices: Devices): number {
  const [input, output, errors] = streams;
  const descriptors = new DescriptorTable(...streams);
  const details: CallDetails = { umask: job.umask };
  let status = 0;
  let attemptedCommand: string | undefined;

  // Only zeroperl_reset destroys the interpreter with `eval` still working, but it then starts a new one. It clears
  // this flag in between, and the new interpreter first opens /dev/null as its script, so we exit at that point.
  function openNullDevice(): Descriptor {
    if (machine.memory[ADDRESS.zero_perl_can_evaluate]) return NULL_DEVICE;
    throw new PerlExit(status);
  }

  // The reset also clears the exit status, so the last END block opens this device to have the status saved.
  function openEndDevice(): Descriptor {
    status = nativeStatus(machine);
    return NULL_DEVICE;
  }

  const allDevices: Devices = {
    ...devices,
    '/dev/null': openNullDevice,
    '/dev/modmake/end': openEndDevice,
    '/dev/stdin': () => input,
    '/dev/stdout': () => output,
    '/dev/stderr': () => errors,
  };
  const machine: Machine = new Machine(job.module, (self) =>
    wasiImports(self, {
      env: job.env,
      descriptors,
      devices: allDevices,
      pathCalls: diskCalls(self, descriptors, details),
    }),
  );
  setCurrentFolder(machine, toBytes(job.cwd));
  patchOperators(machine, details, (command) => {
    attemptedCommand = command;
  });

  try {
    machine.memory[ADDRESS.zero_perl_can_evaluate] = 1;
    machine.start(job.args);
    status = nativeStatus(machine);
    // A program that ended while it was being compiled has not run its END blocks yet.
    const flags = machine.memory.readUInt8(ADDRESS.PL_exit_flags);
    machine.memory[ADDRESS.PL_exit_flags] = flags | EXIT_FLAG.runEndBlocksAtDestruction;
    machine.exports.zeroperl_reset();
  } catch (error) {
    if (error instanceof PerlExit) status = error.status;
    else if (error instanceof WebAssembly.RuntimeError || error instanceof RangeError) {
      errors.write?.(toBytes(`The bundled perl crashed (${error.message}).\n`));
      return CRASHED;
    } else throw error;
  }
  if (status !== 0 && attemptedCommand !== undefined) errors.write?.(toBytes(describeProcessAttempt(attemptedCommand)));
  return status;
}
