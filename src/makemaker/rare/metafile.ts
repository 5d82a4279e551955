// META as data and as make text, for authors who look at either.
import { describeRelease, finishMeta, metaToJson, metaToYaml } from '../../meta/meta.ts';
import { toPerl } from '../../meta/meta-value.ts';
import { asHash, asText, isHandle, isHash, type PerlValue } from '../../perl/values.ts';
import { ModmakeError } from '../../support/errors.ts';
import type { Distribution } from '../distribution.ts';
import { NOOP_RECIPE, quoteLiteral, rule } from '../make/quoting.ts';
import { callMetafileData, metadataOf, metadataWarner } from '../metadata.ts';
import { INTERFACE_VERSION } from '../prerequisite-checks.ts';

export function metafileData(dist: Distribution, [add = {}, merge = {}]: PerlValue[]): PerlValue {
  const attributes = metadataOf(dist, { ...dist.values, META_ADD: add, META_MERGE: merge });
  return toPerl({
    ...describeRelease(attributes, metadataWarner(dist)),
    generated_by: `ExtUtils::MakeMaker version ${INTERFACE_VERSION}`,
    'meta-spec': { url: 'https://metacpan.org/pod/CPAN::Meta::Spec', version: 2 },
  });
}

/** A line with a backslash uses printf, because some shells' `echo` treats it as an escape. */
function writingRecipe(text: string, name: string): string[] {
  const draft = name.replace('.', '_new.');
  const lines = text.trimEnd().split('\n');
  const commands = lines.map((line, index) => {
    const printer = line.includes('\\') ? "printf '%s\\n'" : '$(ECHO)';
    return `$(NOECHO) ${printer} ${quoteLiteral(line, false)} ${index === 0 ? '>' : '>>'} ${draft}`;
  });
  return [...commands, `-$(NOECHO) $(MV) ${draft} $(DISTVNAME)/${name}`];
}

/** A `metafile` rule that contains the text of META.yml and META.json, line by line. */
export async function inlineMetafileRule(dist: Distribution): Promise<string> {
  if (dist.flag('NO_META')) return rule('metafile :', NOOP_RECIPE);
  const meta = finishMeta(await callMetafileData(dist), metadataOf(dist), metadataWarner(dist));
  return rule(
    'metafile : create_distdir',
    ...writingRecipe(metaToYaml(meta), 'META.yml'),
    ...writingRecipe(metaToJson(meta), 'META.json'),
  );
}

type YamlPair = [key: string, value: PerlValue | undefined];

const INDENT = '    ';

function plainText(value: PerlValue | undefined): string {
  return value === null || value === undefined ? '~' : asText(value);
}

/** The text on the same line as the key, or undefined if the value goes on the lines below. */
function textBesideKey(value: PerlValue | undefined): string | undefined {
  if (isHandle(value)) throw new ModmakeError('bad-meta', 'only nested hashes, arrays and objects are supported');
  if (Array.isArray(value)) return value.length === 0 ? '[]' : undefined;
  if (isHash(value)) return Object.keys(value).length === 0 ? '{}' : undefined;
  return plainText(value);
}

function linesBelowKey(value: PerlValue | undefined): string[] {
  if (!Array.isArray(value)) {
    const byKey = ([left]: YamlPair, [right]: YamlPair) => (left.toLowerCase() < right.toLowerCase() ? -1 : 1);
    return tableLines(Object.entries(asHash(value)).sort(byKey));
  }
  if (value.some((item) => typeof item === 'object' && item !== null)) {
    throw new ModmakeError('bad-meta', 'only nested arrays of non-refs are supported');
  }
  return value.map((item) => `- ${plainText(item)}`);
}

function tableLines(pairs: YamlPair[]): string[] {
  const column = Math.max(...pairs.map(([key, value]) => (textBesideKey(value) === undefined ? 0 : key.length))) + 2;
  return pairs.flatMap(([key, value]) => {
    const beside = textBesideKey(value);
    if (beside !== undefined) return `${`${key}:`.padEnd(column)} ${beside}`;
    return [`${key}:`, ...linesBelowKey(value).map((line) => INDENT + line)];
  });
}

/** Keys and values as aligned YAML, in the order given and with no quoting. */
export function metafileFile(_dist: Distribution, args: PerlValue[]): string {
  const pairs = args.flatMap((key, index): YamlPair[] => (index % 2 === 0 ? [[asText(key), args[index + 1]]] : []));
  return ['--- #YAML:1.0', ...tableLines(pairs), ''].join('\n');
}
