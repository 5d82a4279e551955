import type { Context } from '../builders/context.ts';
import type { Want } from '../resolve/goal.ts';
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
  heldBy: Want[];
}

export async function findOutdated(context: Context, setting: Setting, choices: SourceChoices): Promise<Outdated[]> {
  const { cpanfile, wants, pins, lock } = await readLocked(setting);
  const pinned = lock.entries.flatMap((entry) => {
    const module = pinFor(entry, pins)?.module;
    const version = module && entry.provides[module];
    return version ? [{ module, range: `== ${version}`, wantedBy: 'cpanfile' }] : [];
  });
  const source = openSource(context, setting.application, cpanfile, { ...choices, refresh: true });
  try {
    const limits = [...wants, ...pinned, ...lock.entries.flatMap(requirementsOf)];
    return (await findNewer(lock, lock.entries, limits, source)).map(({ entry, allowed, newest, heldBy }) => {
      const { distribution } = lock.release(entry);
      return { distribution, locked: entry.name, allowed: allowed?.name ?? null, newest: newest.name, heldBy };
    });
  } finally {
    await source.close();
  }
}
