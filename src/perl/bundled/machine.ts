import { toBytes } from '../../support/bytes.ts';

interface FunctionTable {
  get(slot: number): () => number;
  set(slot: number, implementation: unknown): void;
}

/** A `value` is the address of a pointer to a scalar, so a slot of perl's stack can be passed as a `value`. */
interface ZeroperlExports {
  memory: { buffer: ArrayBuffer };
  __table_base: FunctionTable;
  _initialize(): void;
  malloc(bytes: number): number;
  free(address: number): void;
  asyncify_get_state(): number;
  zeroperl_init_with_args(count: number, argv: number): number;
  zeroperl_reset(): number;
  zeroperl_eval(code: number, context: number, count: number, argv: number): number;
  zeroperl_get_var(name: number): number;
  zeroperl_new_int(integer: number): number;
  zeroperl_new_string(text: number, length: number): number;
  zeroperl_to_int(value: number, result: number): number;
  zeroperl_to_string(value: number, length: number): number;
}

/** WASI functions by name. Each returns an error number, or undefined for success. */
export type SystemCalls = Record<string, (...args: never[]) => number | undefined>;

/** Thrown through the interpreter to stop it immediately. */
export class PerlExit {
  readonly status: number;

  constructor(status: number) {
    this.status = status;
  }
}

/** One instance of the interpreter, and its memory. It can reach only what `connect` gives it. */
export class Machine {
  readonly exports: ZeroperlExports;
  #view: Buffer = Buffer.alloc(0);

  constructor(module: WebAssembly.Module, connect: (machine: Machine) => (name: string) => unknown) {
    const importNamed = connect(this);
    const imports: WebAssembly.Imports = {};
    for (const { module: namespace, name } of WebAssembly.Module.imports(module)) {
      imports[namespace] = { ...imports[namespace], [name]: importNamed(name) };
    }
    this.exports = new WebAssembly.Instance(module, imports).exports as ZeroperlExports;
    this.exports._initialize();
  }

  /** Do not keep the result across a call into the interpreter: the view is detached when the memory grows. */
  get memory(): Buffer {
    if (this.#view.length === 0) this.#view = Buffer.from(this.exports.memory.buffer);
    return this.#view;
  }

  /** True during a `setjmp` or `longjmp`, which Asyncify implements by unwinding the stack and then rewinding it. */
  get isJumping(): boolean {
    return this.exports.asyncify_get_state() !== 0;
  }

  word(address: number): number {
    return this.memory.readUInt32LE(address >>> 0);
  }

  setWord(address: number, value: number): void {
    this.memory.writeUInt32LE(value >>> 0, address >>> 0);
  }

  setLong(address: number, value: bigint | number): void {
    this.memory.writeBigUInt64LE(BigInt.asUintN(64, BigInt(value)), address >>> 0);
  }

  bytes(address: number, length: number): Buffer {
    return this.memory.subarray(address >>> 0, (address >>> 0) + (length >>> 0));
  }

  cString(address: number): Buffer {
    return this.memory.subarray(address >>> 0, this.memory.indexOf(0, address >>> 0));
  }

  newCString(text: string): number {
    const bytes = toBytes(`${text}\0`);
    const address = this.exports.malloc(bytes.length) >>> 0;
    this.memory.set(bytes, address);
    return address;
  }

  /** Compiles and runs a program, as `perl ARGS` would, up to global destruction. */
  start(args: readonly string[]): void {
    const pointers = [...['perl', ...args].map((arg) => this.newCString(arg)), 0];
    const argv = this.exports.malloc(pointers.length * 4);
    for (const [index, pointer] of pointers.entries()) this.setWord(argv + index * 4, pointer);
    this.exports.zeroperl_init_with_args(pointers.length - 1, argv);
  }
}
