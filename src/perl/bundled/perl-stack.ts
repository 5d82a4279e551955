import { fromBytes } from '../../support/bytes.ts';
import type { Machine } from './machine.ts';
import { ADDRESS, LAST_SCALAR_TYPE, OP, SV, SV_FLAG } from './wasm-layout.ts';

const SLOT_BYTES = 4;

/** The arguments of the operator that is about to run. A slot is the address of one of them. */
export class PerlStack {
  readonly #machine: Machine;
  readonly #scratch: number;

  constructor(machine: Machine) {
    this.#machine = machine;
    this.#scratch = machine.exports.malloc(8);
  }

  get top(): number {
    return this.#machine.word(ADDRESS.PL_stack_sp);
  }

  /** The slots of an operator that takes a fixed number of arguments, some of them optional. */
  fixedArguments(): number[] {
    const operator = this.#machine.word(ADDRESS.PL_op);
    return this.#lastSlots(this.#machine.memory.readUInt8(operator + OP.private) & OP.argumentCountMask);
  }

  /** The slots of an operator that takes a list. */
  listArguments(): number[] {
    const machine = this.#machine;
    const mark =
      machine.word(ADDRESS.PL_stack_base) + machine.word(machine.word(ADDRESS.PL_markstack_ptr)) * SLOT_BYTES;
    return this.#lastSlots((this.top - mark) / SLOT_BYTES);
  }

  #lastSlots(count: number): number[] {
    return Array.from({ length: count }, (_, index) => this.top - (count - 1 - index) * SLOT_BYTES);
  }

  #flags(slot: number): number | undefined {
    const scalar = this.#machine.word(slot);
    return scalar ? this.#machine.word(scalar + SV.flags) : undefined;
  }

  /** The argument, if it is a plain string. Never runs Perl code. */
  plainText(slot: number | undefined): string | undefined {
    const machine = this.#machine;
    const flags = slot === undefined ? 0 : (this.#flags(slot) ?? 0);
    if (slot === undefined || !(flags & SV_FLAG.isText) || flags & SV_FLAG.hasGetMagic) return undefined;
    const scalar = machine.word(slot);
    const length = machine.word(machine.word(scalar + SV.body) + SV.lengthInBody);
    return fromBytes(machine.bytes(machine.word(scalar + SV.text), length));
  }

  isEmpty(slot: number): boolean {
    const flags = this.#flags(slot);
    if (flags === undefined || flags & SV_FLAG.hasGetMagic || (flags & SV_FLAG.type) > LAST_SCALAR_TYPE) return false;
    return !(flags & SV_FLAG.defined) || this.plainText(slot) === '';
  }

  /** The argument as a string, whatever it is: a number, a capture variable, a path object. */
  text(slot: number): string {
    const plain = this.plainText(slot);
    if (plain !== undefined) return plain;
    const machine = this.#machine;
    // This call encodes each byte as UTF-8.
    const encoded = machine.cString(machine.exports.zeroperl_to_string(slot, this.#scratch)).toString();
    return /[^\0-\xff]/.test(encoded) ? encoded : fromBytes(Buffer.from(encoded, 'latin1'));
  }

  integer(slot: number | undefined): number | undefined {
    if (slot === undefined || this.isEmpty(slot)) return undefined;
    return this.#machine.exports.zeroperl_to_int(slot, this.#scratch) ? this.#machine.word(this.#scratch) : undefined;
  }

  set(slot: number, value: string | number): void {
    const machine = this.#machine;
    const { zeroperl_new_int: newInteger, zeroperl_new_string: newString, free } = machine.exports;
    const text = typeof value === 'string' ? machine.newCString(value) : 0;
    const made = typeof value === 'string' ? newString(text, machine.cString(text).length) : newInteger(value);
    machine.setWord(slot, machine.word(made));
    free(made);
    free(text);
  }
}
