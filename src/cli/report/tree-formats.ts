// Formats the lockfile's dependency graph as indented text, or for Graphviz.
import type { DependencyEdge, DependencyTree } from '../../application/dependency-tree.ts';

const ROOT = 'cpanfile';

function formatRequirement({ module, range }: DependencyEdge): string {
  return range === '0' ? module : `${module} ${range}`;
}

function groupEdges(
  edges: readonly DependencyEdge[],
  keyOf: (edge: DependencyEdge) => string,
): Map<string, DependencyEdge[]> {
  const groups = new Map<string, DependencyEdge[]>();
  for (const edge of edges) groups.set(keyOf(edge), [...(groups.get(keyOf(edge)) ?? []), edge]);
  return new Map([...groups].sort(([left], [right]) => left.localeCompare(right, 'en')));
}

/** Each release is expanded once, and marked (*) after that. `inverted` goes from a release to its dependants. */
export function formatTreeText({ edges }: DependencyTree, root: string = ROOT, inverted = false): string {
  const byParent = groupEdges(edges, (edge) => (inverted ? (edge.to ?? '') : edge.from));
  const expanded = new Set([root]);
  function linesBelow(name: string, indent: string): string[] {
    const children = [
      ...groupEdges(byParent.get(name) ?? [], (edge) => (inverted ? edge.from : (edge.to ?? formatRequirement(edge)))),
    ];
    return children.flatMap(([child, group], index) => {
      const [branch, trunk] = index === children.length - 1 ? ['└── ', '    '] : ['├── ', '│   '];
      if (group[0]?.to === null) return `${indent}${branch}${child} (not locked)`;
      const isRepeat = expanded.has(child) && byParent.has(child);
      expanded.add(child);
      const line = `${indent}${branch}${child} (${inverted ? 'requires ' : ''}${group.map(formatRequirement).join(', ')})`;
      return isRepeat ? `${line} (*)` : [line, ...linesBelow(child, indent + trunk)];
    });
  }
  return [root, ...linesBelow(root, ''), ''].join('\n');
}

export function formatTreeDot({ releases, edges }: DependencyTree): string {
  const quote = (text: string) => `"${text.replace(/["\\]/g, '\\$&')}"`;
  const arrows = edges.map((edge) => {
    return `${quote(edge.from)} -> ${quote(edge.to ?? formatRequirement(edge))}${edge.to ? '' : ' [style=dashed]'}`;
  });
  const lines = [`${quote(ROOT)} [shape=box]`, ...releases.map(({ name }) => quote(name)), ...new Set(arrows)];
  return `digraph lock {\n${lines.map((line) => `  ${line};\n`).join('')}}\n`;
}
