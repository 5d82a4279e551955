// Answers the calls of perl/ExtUtils/MakeMaker.pm.
import type { FileSystem } from '../fs/file-system.ts';
import { NodeFileSystem } from '../fs/node-file-system.ts';
import { type BridgeHost, formatDieMessage, type PerlPeer } from '../perl/bridge.ts';
import type { Interpreter, PerlConfig, PerlTarget } from '../perl/interpreter.ts';
import { parseConfig, targetFromReport } from '../perl/perl-config.ts';
import { asHash, asList, asText, isTrue, type PerlHash, type PerlValue } from '../perl/values.ts';
import { attributeWarnings } from './attributes/attribute-warnings.ts';
import { configureDistribution, readSettings } from './configure-distribution.ts';
import { Distribution, type ToolSettings } from './distribution.ts';
import { flushEmpty } from './makefile.ts';
import { METHODS } from './methods.ts';
import { PerlLink } from './perl-link.ts';
import { requestedListing } from './prerequisite-checks.ts';
import { neatValue } from './sections/constants.ts';

export interface MakeMakerHostOptions {
  /** The perl at the other end, when modmake started it. */
  perl?: Interpreter;
  fs?: FileSystem;
  settings?: ToolSettings;
  /** Caches each perl's `%Config`. The hosts of one run share it, so that each perl is queried once. */
  configs?: Map<string, PerlConfig> | undefined;
  /** Called after the top folder's Makefile is written. */
  onWritten?(dist: Distribution): void;
}

interface BridgedObject {
  dist: Distribution;
  link: PerlLink;
  isConstructed: boolean;
}

function warnOfAttributes(dist: Distribution, attributes: PerlHash): void {
  for (const warning of attributeWarnings(attributes)) dist.author.warn(warning);
}

class MakeMakerHost {
  readonly #options: MakeMakerHostOptions;
  readonly #objects = new Map<string, BridgedObject>();
  readonly #configs = new Map<string, PerlConfig>();
  #target: PerlTarget = { path: '', config: {}, inc: [] };

  constructor(options: MakeMakerHostOptions) {
    this.#options = options;
  }

  async #usualConfig(perl: PerlPeer): Promise<PerlConfig> {
    const { configs = this.#configs, perl: interpreter } = this.#options;
    const key = String(interpreter?.command);
    const config = configs.get(key) ?? parseConfig(asText(await perl.call('Modmake::Target::usual_config', [])));
    configs.set(key, config);
    return config;
  }

  #objectFor(request: PerlHash, perl: PerlPeer): BridgedObject {
    const address = typeof request.object === 'string' ? request.object : null;
    const known = address === null ? undefined : this.#objects.get(address);
    // An object that was blessed without `new` has no fixed folder, so it gets a new Distribution after a chdir.
    if (known && (known.isConstructed || known.dist.folder === request.folder)) return known;

    const { perl: interpreter, fs = new NodeFileSystem(), settings } = this.#options;
    const link = known?.link ?? new PerlLink(perl, address);
    const dist = new Distribution(link.values, {
      folder: asText(request.folder),
      fs,
      target: this.#target,
      env: asHash(request.env) as Record<string, string>,
      settings: { ...settings, ...(interpreter?.kind === 'bundled' && { perlCommand: interpreter.command }) },
      methods: METHODS,
      author: link.author,
    });
    const bridged = { dist, link, isConstructed: request.method === 'construct' };
    if (address !== null) this.#objects.set(address, bridged);
    return bridged;
  }

  async #construct(dist: Distribution, { argv, parent, sections, write, discard }: PerlHash): Promise<PerlHash> {
    if (isTrue(write)) warnOfAttributes(dist, dist.hash('ARGS'));
    const listing = requestedListing(dist, asList(argv));
    if (listing !== undefined) {
      dist.author.print(listing);
      return { exit: '1' };
    }
    dist.parent = this.#objects.get(asText(parent))?.dist;
    dist.sections = asList(sections);
    await readSettings(dist, asList(argv));
    await configureDistribution(dist);
    if (!isTrue(write)) return {};
    await dist.call('flush');
    this.#announceWritten(dist);
    // The caller discards the object, so its attributes need not be sent back to Perl.
    return isTrue(discard) && !dist.parent ? { set: {} } : {};
  }

  #announceWritten(dist: Distribution): void {
    if (!dist.parent) this.#options.onWritten?.(dist);
  }

  async #perform(dist: Distribution, method: string, args: PerlValue[]): Promise<PerlHash> {
    switch (method) {
      case 'construct':
        return this.#construct(dist, asHash(args[0]));
      case 'flush_empty':
        flushEmpty(dist);
        return {};
      case 'neatvalue':
        return { values: [neatValue(args[0])] };
      case 'check_attributes':
        warnOfAttributes(dist, asHash(args[0]));
        return {};
      default:
        return { values: await dist.callOwn(method, args) };
    }
  }

  async answer(request: PerlHash, perl: PerlPeer): Promise<PerlValue> {
    if (request.target) this.#target = targetFromReport(request.target, await this.#usualConfig(perl));
    const { dist, link } = this.#objectFor(request, perl);
    const method = asText(request.method);
    if (request.changes) link.applyChanges(request.changes);
    try {
      const reply = await this.#perform(dist, method, Array.isArray(request.arguments) ? request.arguments : []);
      if (method.startsWith('flush')) this.#announceWritten(dist);
      return { values: [], ...link.takeChanges(), ...reply };
    } catch (error) {
      // Returned rather than thrown, so that the warnings queued before the error still reach Perl.
      return { ...link.takeChanges(), failure: formatDieMessage(error) };
    }
  }
}

export function createMakeMakerHost(options: MakeMakerHostOptions = {}): BridgeHost {
  const host = new MakeMakerHost(options);
  return (_name, [request], perl) => host.answer(asHash(request), perl);
}
