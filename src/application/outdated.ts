// `modmake outdated`: looks in the indexes for newer releases of what is locked.
import type { Context } from '../builders/context.ts';
import { Core, entriesInUse } from './coverage.ts';
import type { Setting } from './inputs.ts';
import { requirementsOf } from './lock.ts';
import { readLocked } from './locked.ts';
import { findNewer } from './newer.ts';
import { pinFor } from './pins.ts';
import type { SourceChoices } from './request.ts';
import { openSource } from './source.ts';

export interface Outdated {
  distribution: string;
  /** Names of releases. `allowed` is the newest that every range permits, if that is newer than `locked`. */
  locked: string;
  allowed: string | null;
  newest: string;
  heldBy: { module: string; range: string; wantedBy: string }[];
}

export async function findOutdated(context: Context, setting: Setting, choices: SourceChoices): Promise<Outdated[]> {
  const { cpanfile, requirements, pins, lock } = await readLocked(setting);
  const pinned = lock.entries.flatMap((entry) => {
    const module = pinFor(entry, pins)?.module;
    const version = module && entry.provides[module];
    return version ? [{ module, range: `== ${version}`, requiredBy: 'cpanfile' }] : [];
  });
  const used = await entriesInUse(requirements, pins, lock, new Core(context, await setting.interpreter()));
  const inUse = lock.entries.filter((entry) => used.has(entry));
  const source = openSource(context, setting.application, cpanfile, { ...choices, refresh: true });
  try {
    const limits = [...requirements, ...pinned, ...inUse.flatMap(requirementsOf)];
    return (await findNewer(lock, inUse, limits, source)).map(({ entry, allowed, newest, heldBy }) => {
      const { distribution } = lock.release(entry);
      const holds = heldBy.map(({ module, range, requiredBy }) => ({ module, range, wantedBy: requiredBy }));
      return { distribution, locked: entry.name, allowed: allowed?.name ?? null, newest: newest.name, heldBy: holds };
    });
  } finally {
    await source.close();
  }
}
