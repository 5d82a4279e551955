// Makes the install metadata: the files that cpanm writes in `.meta`, from which Carton makes its lockfile.
import type { FinishedBuild, VersionRanges } from '../builders/builder.ts';
import type { Release } from '../cpan/release.ts';
import type { CpanMeta } from '../install/install.ts';
import type { ProvidedPackages } from '../meta/provides.ts';

interface BuildDescription {
  built: FinishedBuild;
  provides: ProvidedPackages;
  mymeta: string;
}

interface Mymeta {
  prereqs?: Record<string, { requires?: VersionRanges }>;
}

function parseMymeta(text: string | undefined): Mymeta | undefined {
  try {
    return JSON.parse(text ?? '') as Mymeta;
  } catch {
    return undefined;
  }
}

/** MYMETA.json, with any requirements added that the build needed and the file lacks. A later sync reads this file. */
export function completeMymeta(
  mymeta: string | undefined,
  built: FinishedBuild,
  configureRequires: VersionRanges,
): string {
  const { distribution: name, version } = built;
  const stated = parseMymeta(mymeta);
  const phases = Object.entries({ configure: configureRequires, ...built.prerequisites });
  const requiresIn = (phase: string) => stated?.prereqs?.[phase]?.requires ?? {};
  const isComplete = phases.every(([phase, ranges]) =>
    Object.keys(ranges).every((module) => module in requiresIn(phase)),
  );
  if (mymeta && stated && isComplete) return mymeta;
  const prereqs = { ...stated?.prereqs };
  for (const [phase, ranges] of phases)
    prereqs[phase] = { ...prereqs[phase], requires: { ...ranges, ...requiresIn(phase) } };
  const defaults = {
    abstract: 'unknown',
    author: ['unknown'],
    dynamic_config: 0,
    generated_by: 'modmake',
    license: ['unknown'],
  };
  const base = stated ?? { ...defaults, 'meta-spec': { version: 2 }, name, release_status: 'stable', version };
  return `${JSON.stringify({ ...base, prereqs }, null, 3)}\n`;
}

/** `target` is the module that was requested. Returns undefined unless the release is from a mirror. */
export function cpanMetaFor(
  { name, origin }: Release,
  target: string | undefined,
  description: BuildDescription,
): CpanMeta | undefined {
  if (origin.kind !== 'mirror') return undefined;
  const { built, provides } = description;
  const record = {
    dist: name,
    name: built.module,
    pathname: origin.pathname,
    provides,
    target: target ?? origin.pathname,
    version: provides[built.module]?.version ?? built.version,
  };
  return { name, installJson: Buffer.from(JSON.stringify(record)), mymetaJson: Buffer.from(description.mymeta) };
}
