// Formats the lockfile's dependency graph as indented text, or for Graphviz.
import type { Edge, Tree } from '../application/tree.ts';

const ROOT = 'cpanfile';

function wanted({ module, range }: Edge): string {
  return range === '0' ? module : `${module} ${range}`;
}

function grouped(edges: readonly Edge[], keyOf: (edge: Edge) => string): Map<string, Edge[]> {
  const groups = new Map<string, Edge[]>();
  for (const edge of edges) groups.set(keyOf(edge), [...(groups.get(keyOf(edge)) ?? []), edge]);
  return new Map([...groups].sort(([left], [right]) => left.localeCompare(right, 'en')));
}

/** Each release is expanded once, and marked (*) after that. `inverted` goes from a release to its dependants. */
export function asText({ edges }: Tree, root: string = ROOT, inverted = false): string {
  const byNear = grouped(edges, (edge) => (inverted ? (edge.to ?? '') : edge.from));
  const opened = new Set([root]);
  function linesBelow(name: string, indent: string): string[] {
    const children = [...grouped(byNear.get(name) ?? [], (edge) => (inverted ? edge.from : (edge.to ?? wanted(edge))))];
    return children.flatMap(([child, group], index) => {
      const [branch, trunk] = index === children.length - 1 ? ['└── ', '    '] : ['├── ', '│   '];
      if (group[0]?.to === null) return `${indent}${branch}${child} (not locked)`;
      const isRepeat = opened.has(child) && byNear.has(child);
      opened.add(child);
      const line = `${indent}${branch}${child} (${inverted ? 'requires ' : ''}${group.map(wanted).join(', ')})`;
      return isRepeat ? `${line} (*)` : [line, ...linesBelow(child, indent + trunk)];
    });
  }
  return [root, ...linesBelow(root, ''), ''].join('\n');
}

export function asDot({ releases, edges }: Tree): string {
  const quote = (text: string) => `"${text.replace(/["\\]/g, '\\$&')}"`;
  const arrows = edges.map((edge) => {
    return `${quote(edge.from)} -> ${quote(edge.to ?? wanted(edge))}${edge.to ? '' : ' [style=dashed]'}`;
  });
  const lines = [`${quote(ROOT)} [shape=box]`, ...releases.map(({ name }) => quote(name)), ...new Set(arrows)];
  return `digraph lock {\n${lines.map((line) => `  ${line};\n`).join('')}}\n`;
}
