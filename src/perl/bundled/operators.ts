// WASI has no permissions, no `dup`, no current folder and no processes. This file wraps Perl's operators
// themselves, so `CORE::chmod` works too, and `CORE::GLOBAL::` stays free for the program.
import { chmodSync, realpathSync } from 'node:fs';
import { fromBytes, toBytes } from '../../support/bytes.ts';
import type { CallDetails } from './disk.ts';
import { ERRNO, errnoOf } from './errno.ts';
import type { Machine } from './machine.ts';
import { PerlStack } from './perl-stack.ts';
import { ADDRESS, FILE_TESTS, OP, OPERATOR } from './wasm-layout.ts';

/** Runs before an operator. The function that it returns runs afterwards; `ended` is false if the operator died. */
type OperatorWrapper = () => ((ended: boolean) => void) | undefined;

/**
 * `(module (import "m" "f" (func (result i32))) (export "f" (func 0)))`. Turns a JavaScript function into a WebAssembly
 * function, the only kind that a table accepts.
 */
const ADAPTER = '0061736d010000000105016000017f020701016d0166000007050101660000';

const DUPLICATING_MODE = /^(\s*\+?(?:<|>>?)\s*&)(?!=)/;
const PIPING_MODE = /^\s*(?:-\||\|-)/;
const PIPING_PATH = /^\s*\|(.*)|^(?!\s*\+?[<>])(.*)\|\s*$/s;

/** Operators may share a C function, as `chmod` and `unlink` do, so the wrapper is chosen by the running operator. */
function wrapOperators(machine: Machine, wrappers: ReadonlyMap<number, OperatorWrapper>): void {
  const adapter = new WebAssembly.Module(Buffer.from(ADAPTER, 'hex'));
  const table = machine.exports.__table_base;
  const runningOperator = () => machine.word(machine.word(ADDRESS.PL_op) + OP.type) & OP.typeMask;
  const slots = [...wrappers.keys()].map((operator) => machine.word(ADDRESS.PL_ppaddr + operator * 4));
  for (const slot of new Set(slots)) {
    const original = table.get(slot);
    const f = () => {
      if (machine.isJumping) return original();
      const after = wrappers.get(runningOperator())?.();
      if (machine.isJumping) return 0;
      const next = original();
      after?.(!machine.isJumping);
      return next;
    };
    table.set(slot, (new WebAssembly.Instance(adapter, { m: { f } }).exports as { f: unknown }).f);
  }
}

export function setCurrentFolder(machine: Machine, path: string | Buffer): void {
  const real = fromBytes(realpathSync.native(path, 'buffer'));
  machine.setWord(ADDRESS.wasilibc_cwd, machine.newCString(real));
}

/** `onProcess` is called for each attempt to start a process. */
export function patchOperators(machine: Machine, details: CallDetails, onProcess: (command: string) => void): void {
  const stack = new PerlStack(machine);
  const currentFolder = () => Buffer.from(machine.cString(machine.word(ADDRESS.wasilibc_cwd)));

  function setDetails(values: Omit<CallDetails, 'umask'>): () => void {
    Object.assign(details, values);
    return () => Object.assign(details, { mode: undefined, pathIsEmpty: false });
  }

  function refuseProcess(words: (string | undefined)[]): () => void {
    onProcess(words.join(' ').trim());
    return () => machine.setWord(ADDRESS.errno, ERRNO.ENOSYS);
  }

  const startProcess: OperatorWrapper = () => refuseProcess(stack.listArguments().map((slot) => stack.plainText(slot)));
  const usePath: OperatorWrapper = () => setDetails({ pathIsEmpty: stack.isEmpty(stack.top) });

  const open: OperatorWrapper = () => {
    const [, modeSlot, ...rest] = stack.listArguments();
    const mode = stack.plainText(modeSlot);
    if (modeSlot === undefined || mode === undefined) return undefined;
    if (rest.length > 0 && PIPING_MODE.test(mode)) return refuseProcess(rest.map((slot) => stack.plainText(slot)));
    const piped = rest.length === 0 && PIPING_PATH.exec(mode);
    if (piped) return refuseProcess([piped[1] ?? piped[2]]);
    // Perl counts the handles on a descriptor, so without child processes, sharing one (`&=`) works like `dup`.
    if (DUPLICATING_MODE.test(mode)) stack.set(modeSlot, mode.replace(DUPLICATING_MODE, '$1='));
    return setDetails({ pathIsEmpty: rest.length > 0 && stack.plainText(rest[0]) === '' });
  };

  const chmod: OperatorWrapper = () => {
    const [modeSlot, ...pathSlots] = stack.listArguments();
    const mode = (stack.integer(modeSlot) ?? 0) & 0o7777;
    const paths = pathSlots.map((slot) => (machine.isJumping ? '' : stack.text(slot)));
    return (ended) => {
      if (!ended) return;
      let changed = 0;
      for (const path of paths) {
        try {
          const absolute = path === '' || path.startsWith('/') ? path : `${fromBytes(currentFolder())}/${path}`;
          chmodSync(toBytes(absolute.includes('\0') ? '' : absolute), mode);
          changed++;
        } catch (error) {
          machine.setWord(ADDRESS.errno, errnoOf(error));
        }
      }
      stack.set(stack.top, changed);
    };
  };

  const umask: OperatorWrapper = () => {
    const [slot] = stack.fixedArguments();
    const old = details.umask;
    details.umask = (stack.integer(slot) ?? old) & 0o777;
    // The built-in operator does nothing, except die if the mask removes the owner's permissions.
    if (slot !== undefined) stack.set(slot, 0);
    return (ended) => ended && stack.set(stack.top, old);
  };

  const chdir: OperatorWrapper = () => {
    const before = currentFolder();
    const resetDetails = setDetails({ pathIsEmpty: stack.fixedArguments().some((slot) => stack.isEmpty(slot)) });
    return () => {
      resetDetails();
      // The C library's chdir only joins paths, so getcwd would return `..` and symbolic links unresolved.
      if (!currentFolder().equals(before)) setCurrentFolder(machine, currentFolder());
    };
  };

  const wrappers = new Map<number, OperatorWrapper>([
    [OPERATOR.open, open],
    [OPERATOR.chdir, chdir],
    [OPERATOR.chmod, chmod],
    [OPERATOR.umask, umask],
    [OPERATOR.mkdir, () => setDetails({ mode: stack.integer(stack.fixedArguments()[1]) })],
    [OPERATOR.sysopen, () => setDetails({ mode: stack.integer(stack.fixedArguments()[3]) })],
    [OPERATOR.rmdir, usePath],
    [OPERATOR.open_dir, usePath],
    [OPERATOR.system, startProcess],
    [OPERATOR.exec, startProcess],
    [OPERATOR.backtick, () => refuseProcess([stack.plainText(stack.top)])],
  ]);
  for (let test: number = FILE_TESTS.first; test <= FILE_TESTS.last; test++) wrappers.set(test, usePath);
  wrapOperators(machine, wrappers);
}
