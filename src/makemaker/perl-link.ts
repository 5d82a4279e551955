// The TypeScript end of perl/Modmake/Object.pm: keeps a Distribution in sync with its `$self`.
import type { PerlPeer } from '../perl/bridge.ts';
import { asHash, asList, type PerlHash, type PerlValue } from '../perl/values.ts';
import type { AuthorCode } from './distribution.ts';

export class PerlLink {
  readonly values: PerlHash = Object.create(null);
  readonly author: AuthorCode;
  readonly #overridden = new Set<string>();
  /** Each attribute as Perl last saw it. Values are replaced, never mutated, so `!==` detects a change. */
  readonly #known = new Map<string, PerlValue | undefined>();
  #messages: PerlValue[] = [];

  /** `address` identifies the object in Perl. It is null for a class method call. */
  constructor(perl: PerlPeer, address: string | null) {
    const perform = async (task: string, ...args: PerlValue[]): Promise<PerlValue> => {
      const reply = asHash(await perl.call('Modmake::Object::perform', [address, this.takeChanges(), task, ...args]));
      if (address !== null) this.applyChanges(reply.changes);
      return reply.result ?? null;
    };
    this.author = {
      overridden: this.#overridden,
      callEach: async (method, argumentLists) => (await perform('call', method, ...argumentLists)) as PerlValue[][],
      evaluate: async (code) => asList(await perform('evaluate', code))[0] ?? null,
      runConfigure: async () => void (await perform('configure')),
      runHints: async (file) => void (await perform('hints', file)),
      runSubdirectory: async (folder) => void (await perform('subdirectory', folder)),
      warn: (text) => void this.#messages.push(['warn', text]),
      print: (text) => void this.#messages.push(['print', text]),
    };
  }

  applyChanges(changes: PerlValue | undefined): void {
    const { set, removed, overridden } = asHash(changes);
    for (const [name, value] of Object.entries(asHash(set))) {
      this.values[name] = value;
      this.#known.set(name, value);
    }
    for (const name of asList(removed)) {
      delete this.values[name];
      this.#known.delete(name);
    }
    this.#overridden.clear();
    for (const method of asList(overridden)) this.#overridden.add(method);
  }

  /** The attributes changed and the messages queued since the last call. */
  takeChanges(): PerlHash {
    const changed = Object.entries(this.values).filter(([name, value]) => this.#known.get(name) !== value);
    for (const [name, value] of changed) this.#known.set(name, value);
    const messages = this.#messages;
    this.#messages = [];
    return { set: Object.fromEntries(changed), messages };
  }
}
