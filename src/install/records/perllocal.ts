import { dirname, resolve } from 'node:path';
import { fromBytes, toBytes } from '../../support/bytes.ts';
import { ModmakeError, systemErrorReason } from '../../support/errors.ts';
import type { Environment } from '../../support/process.ts';
import { type FileEdit, NO_CHANGES } from '../transaction/changes.ts';
import { type DestinationOptions, DestinationTree } from '../transaction/destination-tree.ts';

export interface PerllocalEntry {
  /** The final path of perllocal.pod. */
  file: string;
  /** Usually `Module`. */
  kind: string;
  name: string;
  fields: readonly (readonly [string, string])[];
}

export const INSTALL_ELSEWHERE =
  'install into your own folder with INSTALL_BASE=~/perl5, or run the command as the owner of the install folder';

/** In the format of Perl's `scalar gmtime`: `Tue Nov 14 22:13:20 2023`. */
function formatTimestamp(env: Environment): string {
  const fixed = new Date(Number(env.SOURCE_DATE_EPOCH) * 1000);
  const date = fixed.getTime() ? fixed : new Date();
  const [weekday, day, month, year, time] = date.toUTCString().split(/,? /);
  return `${weekday} ${month} ${String(Number(day)).padStart(2)} ${time} ${year}`;
}

export function formatPerllocalEntry(title: string, items: readonly string[], env: Environment): string {
  const listed = items.flatMap((item) => ['=item *', `C<${item}>`]);
  const paragraphs = [`=head2 ${formatTimestamp(env)}: ${title}`, '=over 4', ...listed, '=back'];
  return paragraphs.map((paragraph) => `${paragraph.replace(/[\r\n]+/g, ' ')}\n\n`).join('');
}

export function appendEntryEdit(
  entry: PerllocalEntry,
  destination: DestinationTree,
  env = process.env as Environment,
): FileEdit {
  const items = entry.fields.map(([key, value]) => `${key}: ${value}`);
  const text = toBytes(formatPerllocalEntry(`C<${entry.kind}> L<${entry.name}|${entry.name}>`, items, env));
  const { fileMode: mode, folderMode } = destination;
  const edit = (content: Buffer | undefined) => {
    const endsLine = !content?.length || content.at(-1) === 0x0a;
    return Buffer.concat([content ?? Buffer.alloc(0), Buffer.from(endsLine ? '' : '\n\n'), text]);
  };
  return { path: resolve(entry.file), mode, folderMode, edit };
}

const ENTRY_START = /^(?=\ufeff?=head2 )/m;
const ENTRY = /^\ufeff?=head2 [^\n]*C<Module> L<([^|>]+)[\s\S]*?^=back\s*/m;

/** An edit that removes every entry for these modules, and removes the file if that leaves it empty. */
export function removeEntriesEdit(file: string, names: readonly string[]): FileEdit {
  const withoutEntry = (section: string) =>
    section.replace(ENTRY, (entry, name) => (names.includes(name) ? '' : entry));
  const edit = (content: Buffer | undefined) => {
    if (!content?.length) return content;
    const rest = fromBytes(content).split(ENTRY_START).map(withoutEntry).join('');
    return rest === '' ? undefined : toBytes(rest);
  };
  return { path: file, edit };
}

/** What `make doc_install` does. */
export async function appendPerllocal(
  entry: PerllocalEntry,
  options: DestinationOptions & { env?: Environment | undefined } = {},
): Promise<void> {
  const destination = new DestinationTree(options);
  const changes = { ...NO_CHANGES, edits: [appendEntryEdit(entry, destination, options.env)] };
  const plan = () => ({ changes, claims: [], result: undefined });
  try {
    await destination.change(dirname(resolve(entry.file)), INSTALL_ELSEWHERE, plan);
  } catch (error) {
    if (!(error instanceof ModmakeError) || error.code !== 'not-writable') throw error;
    const message = `could not update ${destination.onDisk(resolve(entry.file))}: ${systemErrorReason(error.cause)}`;
    options.onNotice?.({ kind: 'warning', message });
  }
}
