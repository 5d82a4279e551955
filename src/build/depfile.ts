/** The prerequisites in a compiler's `-MD` file, which is one make rule. */
export function parseDepfile(text: string): string[] {
  const rule = text.replace(/\\\r?\n/g, ' ').split('\n', 1)[0] ?? '';
  const prerequisites = rule.slice(rule.search(/:(\s|$)/) + 1);
  const words = prerequisites.match(/(?:\\[ \t#]|\S)+/g) ?? [];
  return words.map((word) => word.replace(/\\([ \t#:])/g, '$1').replaceAll('$$', '$'));
}

export function formatDepfile(prerequisites: readonly string[]): string {
  const words = prerequisites.map((path) => path.replace(/[ \t#]/g, '\\$&').replaceAll('$', '$$$$'));
  return `object: ${words.join(' ')}\n`;
}
