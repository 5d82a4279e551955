// An author who copies a Makefile.PL may leave its NAME in. The packlist is named after that, so installing the
// release would pass for an upgrade of the other, and remove its files.
import type { Built } from '../builders/builder.ts';
import { modulePath, PACKLIST } from '../installed/layout.ts';
import type { Node } from './graph.ts';

/** The build under its distribution's name, if its main module is one that only another release of the run has. */
export function underOwnName(built: Built, node: Node, nodes: readonly Node[]): Built {
  const has = ({ provides = {} }: Node) => Object.hasOwn(provides, built.module);
  const { placement } = built;
  const tail = `/auto/${modulePath(built.module)}/${PACKLIST}`;
  const isBorrowed = node.release.origin.kind === 'mirror' && !has(node) && nodes.some(has);
  // Install rules would write the other's packlist all the same.
  if (!isBorrowed || built.hook || !placement?.packlist?.endsWith(tail)) return built;
  const { distribution } = node.release;
  const module = distribution.replaceAll('-', '::');
  const { previousPacklist: _, ...rest } = placement;
  const packlist = `${placement.packlist.slice(0, -tail.length)}/auto/${modulePath(module)}/${PACKLIST}`;
  const perllocal = placement.perllocal && { perllocal: { ...placement.perllocal, name: module } };
  return { ...built, module, distribution, placement: { ...rest, packlist, ...perllocal } };
}
