// Reads enough of a Makefile to expand its macros and to compare its rules. It runs nothing.
import type { Environment } from '../../support/process.ts';

export interface MakeRule {
  targets: string;
  prerequisites: string;
  recipe: string[];
  /** With `::`, each rule of a target runs by itself. */
  isDoubleColon: boolean;
  /** The Makefile section that contains the rule. */
  section: string;
}

/** Thrown for make text that only a real make can evaluate. */
export class NeedsMake extends Error {}

const SECTION_HEADING = /^# --- MakeMaker (\w+) section/;

const ASSIGNMENT = /^\s*([^\s:=#+?!]+)\s*([:+?!]?|::)=[ \t]*(.*)$/s;
const DIRECTIVE =
  /^\s*(?:[-s]?include|ifn?eq|ifn?def|else|endif|define|endef|(?:un)?export|override|vpath|undefine)(?:\s|$)/;
const RULE = /^((?:[^:$]|\$[({][^)}]*[)}]|\$)*?)\s*(::?)(.*)$/s;
const REFERENCE = /\$(?:\(([^()$]*)\)|\{([^{}$]*)\}|(.))/gs;
/** Matches the output of `optionalPrerequisites`. */
const OPTIONAL_PREREQUISITES = /\$\(wildcard (.*?)\) \$\(:U\1\)/g;
const AUTOMATIC = /^[@<*?^+%][DF]?$/;
/** Make predefines these macros, and different makes use different values. The environment takes precedence. */
const BUILT_IN = /^(?:AS|ARFLAGS|CPP|CXX|F77|FC|LEX|RM|YACC|(?:COMPILE|LINK)\.\w+)$/;
/** These depend on where make runs, whatever the environment held when the Makefile was written. */
const LOCATION_MACRO = /^(?:\.?CURDIR|PWD|MAKEFILE_LIST)$/;

export class MakefileText {
  readonly macros = new Map<string, { value: string; section: string }>();
  readonly rules: MakeRule[] = [];
  /** Lines that are neither a plain macro nor a rule: includes, conditions, exports and the like. */
  readonly otherLines: { line: string; section: string }[] = [];
  readonly #env: Environment;

  constructor(text: string, env: Environment) {
    this.#env = env;
    let section = '';
    let open: MakeRule | undefined;
    for (const rawLine of text.replace(/\\\r?\n[ \t]*/g, ' ').split('\n')) {
      if (rawLine.startsWith('\t') && open) {
        if (rawLine.trim() !== '') open.recipe.push(rawLine.trim());
        continue;
      }
      if (rawLine.startsWith('#')) {
        section = SECTION_HEADING.exec(rawLine)?.[1] ?? (rawLine.startsWith('# End.') ? '' : section);
        continue;
      }
      const line = rawLine.includes('#') ? rawLine.replace(/(?<!\\)#.*/s, '').replaceAll('\\#', '#') : rawLine;
      if (line.trim() !== '') open = this.#readLine(line, section);
    }
  }

  #readLine(line: string, section: string): MakeRule | undefined {
    const [, name = '', operator, value = ''] = ASSIGNMENT.exec(line) ?? [];
    const old = this.macros.get(name)?.value;
    if (operator === '' && !name.includes('$')) this.macros.set(name, { value, section });
    else if (operator === '+') this.macros.set(name, { value: old === undefined ? value : `${old} ${value}`, section });
    else if (operator === '?') this.macros.set(name, { value: old ?? this.#env[name] ?? value, section });
    else {
      const [, targets, colons, rest] = operator === undefined && !DIRECTIVE.test(line) ? (RULE.exec(line) ?? []) : [];
      if (targets === undefined || rest === undefined) this.otherLines.push({ line: line.trim(), section });
      else {
        const [prerequisites = '', ...inline] = rest.split(';');
        const recipe = inline.length > 0 ? [inline.join(';').trim()] : [];
        this.rules.push({
          targets,
          prerequisites: prerequisites.replace(OPTIONAL_PREREQUISITES, '$1'),
          recipe,
          isDoubleColon: colons === '::',
          section,
        });
        return this.rules.at(-1);
      }
    }
    return undefined;
  }

  /** Applies NAME=VALUE arguments, as if they were on make's command line. */
  override(settings: readonly string[]): void {
    for (const [, name = '', value = ''] of settings.map((word) => /^(\w+)=(.*)$/s.exec(word) ?? [])) {
      this.macros.set(name, { value: value.replaceAll('$', '$$$$'), section: '' });
    }
  }

  #valueOf(name: string): string {
    const own = this.macros.get(name)?.value;
    if (own !== undefined) return own;
    const isDefinedByMake = LOCATION_MACRO.test(name) || (BUILT_IN.test(name) && this.#env[name] === undefined);
    if (isDefinedByMake) throw new NeedsMake(`it uses $(${name}), which make defines`);
    return this.#env[name] ?? '';
  }

  /** Expands macros; `locals` take precedence. Automatic ones such as `$<` are kept, or throw if `locals` has `@`. */
  expand(text: string, locals: Readonly<Record<string, string>> = {}, depth = 0): string {
    if (!text.includes('$')) return text;
    if (depth > 50) throw new NeedsMake('a macro refers to itself');
    return text.replace(REFERENCE, (reference, round?: string, curly?: string, letter?: string) => {
      const name = round ?? curly ?? letter ?? '';
      if (name === '$') return '$';
      if (Object.hasOwn(locals, name)) return locals[name] ?? '';
      if (AUTOMATIC.test(name)) {
        if ('@' in locals) throw new NeedsMake(`a flag uses ${reference}`);
        return reference;
      }
      if (/[\s:({]/.test(name)) throw new NeedsMake(`it uses a make function: ${text.trim().slice(0, 60)}`);
      return this.expand(this.#valueOf(name), locals, depth + 1);
    });
  }

  words(text: string): string[] {
    return this.expand(text).split(/\s+/).filter(Boolean);
  }
}
