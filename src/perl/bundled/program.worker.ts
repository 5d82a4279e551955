// The thread in which the bundled perl runs a program. It blocks as a process would, while the main thread
// answers the bridge.
import { constants } from 'node:os';
import { parentPort, receiveMessageOnPort, workerData } from 'node:worker_threads';
import { toBytes } from '../../support/bytes.ts';
import { systemErrorCode } from '../../support/errors.ts';
import { bytesReader, chunkReader, type Descriptor } from './descriptors.ts';
import { streamDescriptor } from './disk-files.ts';
import { PerlExit } from './machine.ts';
import { runProgram } from './program.ts';
import { BRIDGE_DEVICE, type ProgramJob, type ProgramMessage, SETTINGS_DEVICE } from './program-job.ts';

const KEPT_ERROR_BYTES = 8192;

const job: ProgramJob = workerData;
let lastErrors: Buffer = Buffer.alloc(0);

function report(message: ProgramMessage): void {
  parentPort?.postMessage(message);
}

function reporter(kind: 'stdout' | 'stderr' | 'bridge'): Descriptor {
  return { write: (bytes) => report({ kind, bytes: Uint8Array.from(bytes) }) };
}

function outputStream(kind: 'stdout' | 'stderr', file: number | undefined): Descriptor {
  const stream = file === undefined ? reporter(kind) : streamDescriptor(file);
  return {
    ...stream,
    write(bytes) {
      if (kind === 'stderr') lastErrors = Buffer.concat([lastErrors, bytes]).subarray(-KEPT_ERROR_BYTES);
      try {
        stream.write?.(bytes);
      } catch (error) {
        // WASI has no signals, so emulate SIGPIPE. Without it, a program that prints forever would never stop.
        throw systemErrorCode(error) === 'EPIPE' ? new PerlExit(128 + constants.signals.SIGPIPE) : error;
      }
    },
  };
}

function nextBridgeLine(): Uint8Array {
  const { port, counter } = job.bridge;
  for (;;) {
    const seen = Atomics.load(counter, 0);
    const received = receiveMessageOnPort(port);
    if (received) return toBytes(received.message);
    Atomics.wait(counter, 0, seen);
  }
}

const input = job.input ? bytesReader(job.input) : streamDescriptor(0);
const status = runProgram(
  job,
  [input, outputStream('stdout', job.outputs[0]), outputStream('stderr', job.outputs[1])],
  {
    [BRIDGE_DEVICE]: () => ({ ...chunkReader(nextBridgeLine), ...reporter('bridge') }),
    [SETTINGS_DEVICE]: () => bytesReader(toBytes(job.settings)),
  },
);
report({ kind: 'exit', status, lastErrors: Uint8Array.from(lastErrors) });
