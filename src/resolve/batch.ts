// Installs many distributions in one run. Each goes ahead as soon as what it requires has been built.
import { basename, join, resolve } from 'node:path';
import { JobPool } from '../build/pool.ts';
import type { BuildEvent, Context } from '../builders/context.ts';
import { prepare } from '../builders/makefile-pl/build.ts';
import type { Configuration } from '../builders/makefile-pl/configuration.ts';
import { ConfigureFailed } from '../builders/makefile-pl/configure.ts';
import {
  buildForInstall,
  type Installation,
  type InstallChoices,
  installBuilt,
} from '../builders/makefile-pl/install.ts';
import { afterConfiguring, beforeConfiguring, moduleNameOf } from '../builders/makefile-pl/provided-modules.ts';
import { withFolderOf } from '../builders/makefile-pl/unpacking.ts';
import type { FileSystem } from '../fs/file-system.ts';
import { findModule } from '../makemaker/prerequisites.ts';
import { readModuleVersions } from '../perl/module-version.ts';
import { satisfies } from '../perl/version.ts';
import { ModmakeError } from '../support/errors.ts';

export type Outcome = { source: string; events: BuildEvent[] } & (
  | { status: 'installed'; installation: Installation }
  | { status: 'failed' | 'skipped'; error: unknown }
);

/** A moment that others can wait for. */
class Milestone {
  reach: () => void = () => {};
  readonly reached = new Promise<void>((resolveIt) => {
    this.reach = resolveIt;
  });
}

class Member {
  readonly source: string;
  readonly name: string;
  readonly events: BuildEvent[] = [];
  readonly needs = new Set<Member>();
  readonly indexed = new Milestone();
  /** It has configured, or cannot until others are installed: either way it has no more modules to announce for now. */
  readonly announced = new Milestone();
  readonly ended = new Milestone();
  /** Its main module, once it has been configured. */
  module: string | undefined;
  installed = false;
  libraries: readonly string[] = [];

  /** `name` is unique in the batch. */
  constructor(source: string, name: string) {
    this.source = source;
    this.name = name;
  }

  /** The chain of needs that leads from this member to the other, if there is one. */
  pathTo(other: Member, seen = new Set<Member>()): Member[] | undefined {
    if (this === other) return [this];
    if (seen.has(this)) return undefined;
    seen.add(this);
    for (const needed of this.needs) {
      const rest = needed.pathTo(other, seen);
      if (rest) return [this, ...rest];
    }
    return undefined;
  }
}

class Skipped extends ModmakeError {}

/** One member for each source, however often and by whatever path it was named. */
function membersFor(fs: FileSystem, sources: readonly string[]): Member[] {
  const identity = (source: string) => (fs.stat(resolve(source)) ? fs.realPath(resolve(source)) : resolve(source));
  const distinct = new Map(sources.map((source) => [identity(source), source]));
  const taken = new Set<string>();
  return [...distinct.values()].map((source) => {
    const plain = basename(resolve(source));
    let name = plain;
    for (let count = 2; taken.has(name); count++) name = `${plain}-${count}`;
    taken.add(name);
    return new Member(source, name);
  });
}

export class Batch {
  readonly #shared: Context;
  readonly #choices: InstallChoices;
  readonly #members: Member[];
  readonly #batch: NonNullable<Context['batch']>;
  readonly #providers = new Map<string, Member>();

  constructor(context: Context, sources: readonly string[], choices: InstallChoices) {
    this.#shared = context;
    this.#choices = choices;
    // A Makefile.PL spends half its time waiting for this process's answers, so more of them run than there are jobs.
    this.#batch = {
      configuring: new JobPool(context.pool.size * 2 - 1),
      configs: new Map(),
    };
    this.#members = membersFor(context.fs, sources);
  }

  /** `onOutcome` hears of each distribution as it ends. */
  async run(onOutcome: (outcome: Outcome) => void): Promise<void> {
    const allIndexed = Promise.all(this.#members.map(({ indexed }) => indexed.reached));
    const allAnnounced = Promise.all(this.#members.map(({ announced }) => announced.reached));
    const allEnded = Promise.all(this.#members.map(({ ended }) => ended.reached));
    const runMember = async (member: Member): Promise<void> => {
      const { source, events } = member;
      const end = (outcome: Outcome) => {
        onOutcome(outcome);
        for (const milestone of [member.indexed, member.announced, member.ended]) milestone.reach();
      };
      try {
        await withFolderOf(this.#shared, source, async (folder) => {
          const installation = await this.#install(member, folder, allIndexed, allAnnounced);
          member.installed = true;
          end({ source, events, status: 'installed', installation });
          // An unpacked archive's blib serves the others, so it stays until they have ended.
          await allEnded;
        });
      } catch (error) {
        end({ source, events, status: error instanceof Skipped ? 'skipped' : 'failed', error });
      }
    };
    await Promise.all(this.#members.map(runMember));
  }

  async #install(member: Member, folder: string, allIndexed: Promise<unknown>, allAnnounced: Promise<unknown>) {
    const { provides, configureRequires } = beforeConfiguring(this.#shared.fs, folder);
    this.#announce(member, provides);
    member.indexed.reach();
    await allIndexed;
    await this.#waitFor(member, configureRequires);
    const configuration = await this.#configure(member, folder, allAnnounced);
    member.module = configuration.module;
    this.#announce(member, afterConfiguring(configuration));
    member.announced.reach();

    const { runtime, build, test } = configuration.prerequisites;
    const required = { ...(this.#choices.test && test), ...build, ...runtime };
    const unmet = await this.#unmet(configuration, required);
    if (unmet.length > 0) await allAnnounced;
    await this.#waitFor(member, Object.keys(required));
    for (const { module, message } of unmet) {
      if (!this.#providers.has(module)) member.events.push({ kind: 'warning', message });
    }
    const context = this.#contextFor(member);
    await buildForInstall(context, configuration, this.#choices);
    member.libraries = [...configuration.libraries, ...context.libraries];
    await this.#waitForNamesakes(member);
    return installBuilt(context, configuration, this.#choices);
  }

  /** Of two versions of one distribution, the one named last is installed last, and stays. */
  async #waitForNamesakes(member: Member): Promise<void> {
    for (const earlier of this.#members.slice(0, this.#members.indexOf(member))) {
      if (earlier.module === undefined) await earlier.announced.reached;
      if (earlier.module !== member.module || earlier.pathTo(member)) continue;
      member.needs.add(earlier);
      await earlier.ended.reached;
      const message = `${earlier.source} holds ${member.module} too; this one was named later, and replaces it`;
      if (earlier.installed) member.events.push({ kind: 'warning', message });
    }
  }

  /** A Makefile.PL may load another member's module without having declared it. Then it gets a second try. */
  async #configure(member: Member, folder: string, allAnnounced: Promise<unknown>): Promise<Configuration> {
    for (;;) {
      try {
        return await prepare(this.#contextFor(member), folder, { origin: member.source });
      } catch (error) {
        const lacked =
          error instanceof ConfigureFailed ? /Can't locate (\S+\.pm) in @INC/.exec(error.output)?.[1] : undefined;
        if (!lacked) throw error;
        member.announced.reach();
        await allAnnounced;
        const provider = this.#providers.get(moduleNameOf(lacked));
        if (!provider || provider === member || member.needs.has(provider)) throw error;
        await this.#waitFor(member, [moduleNameOf(lacked)]);
      }
    }
  }

  #announce(member: Member, modules: readonly string[]): void {
    for (const module of modules) this.#providers.set(module, this.#providers.get(module) ?? member);
  }

  #contextFor(member: Member): Context {
    const { options } = this.#shared;
    const buildDir = options.buildDir && join(options.buildDir, member.name);
    const libraries = [...new Set([...member.needs].flatMap((needed) => needed.libraries))];
    const report = (event: BuildEvent) => {
      if (event.kind !== 'waiting') member.events.push(event);
      else this.#shared.report({ ...event, description: `${member.name}: ${event.description}` });
    };
    return {
      ...this.#shared,
      options: { ...options, buildDir },
      report,
      libraries,
      echo: undefined,
      interactive: false,
      batch: this.#batch,
    };
  }

  async #waitFor(member: Member, modules: readonly string[]): Promise<void> {
    const providers = new Set(modules.flatMap((module) => this.#providers.get(module) ?? []));
    providers.delete(member);
    for (const provider of providers) {
      const cycle = provider.pathTo(member);
      if (cycle) {
        const names = [member, ...cycle].map(({ name }) => name).join(' needs ');
        throw new ModmakeError('prerequisite-cycle', `the prerequisites go in a cycle: ${names}`, {
          hint: 'install one of them on its own first',
        });
      }
      member.needs.add(provider);
    }
    if (providers.size > 0) member.announced.reach();
    for (const provider of providers) {
      await provider.ended.reached;
      if (!provider.installed) throw new Skipped('skipped', `it needs ${provider.name}, which was not installed`);
    }
  }

  /** The prerequisites that no member is known to provide and that are not installed. */
  async #unmet({ target, install }: Configuration, required: Record<string, string>) {
    const { fs } = this.#shared;
    const destinations =
      install?.trees.filter(({ role }) => role === 'lib' || role === 'arch').map(({ to }) => to) ?? [];
    const unmet: { module: string; message: string }[] = [];
    for (const [module, range] of Object.entries(required)) {
      if (module === 'perl' || this.#providers.has(module)) continue;
      const file = findModule(fs, [...destinations, ...target.inc], module);
      const version = file && range !== '0' ? (await readModuleVersions(fs, [file]))[0]?.version : undefined;
      if (file && (range === '0' || satisfies(version ?? undefined, range))) continue;
      const have = file ? ` We have ${version ?? 'an unknown version'}.` : '';
      unmet.push({ module, message: `prerequisite ${module} ${range} not found.${have}` });
    }
    return unmet;
  }
}
