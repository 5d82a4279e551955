// The protocol between TypeScript and perl/Modmake/Bridge.pm. Each message is one line holding an array:
//   ["call", NAME, ARGUMENTS]   ["return", VALUE]   ["die", MESSAGE]
// Either side may make a nested call before it answers one. Perl sends JSON, but receives Perl
// literals, which it can eval without loading a parser.
import { fromBytes, toBytes } from '../support/bytes.ts';
import { errorMessage, ModmakeError } from '../support/errors.ts';
import { HANDLE_KEY, type PerlValue } from './values.ts';

/** The Perl program at the other end, while it waits for an answer. */
export interface PerlPeer {
  /** Calls a sub by its full name, in scalar context. */
  call(name: string, args: PerlValue[]): Promise<PerlValue>;
}

/** Answers one call from Perl. An error that it throws becomes a `die` in Perl. */
export type BridgeHost = (name: string, args: PerlValue[], perl: PerlPeer) => Promise<PerlValue>;

/** A sub that TypeScript called has died. */
export class PerlDied extends ModmakeError {
  constructor(message: string) {
    super('perl-died', message);
  }
}

type BridgeMessage = ['call', string, PerlValue[]] | ['return', PerlValue] | ['die', string];

const NEWLINE = 0x0a;

function stringLiteral(text: string): string {
  if (/^[ -&(-[\]-~]*$/.test(text)) return `'${text}'`;
  const hexEscape = (byte: string) => `\\x${byte.charCodeAt(0).toString(16).padStart(2, '0')}`;
  const bytes = toBytes(text).toString('latin1');
  return `"${bytes.replace(/[^ -~]|["$@\\]/g, hexEscape)}"`;
}

function perlLiteral(value: PerlValue | undefined): string {
  if (value === null || value === undefined) return 'undef';
  if (typeof value === 'string') return stringLiteral(value);
  if (Array.isArray(value)) return `[${value.map(perlLiteral).join(',')}]`;
  if (HANDLE_KEY in value) return `held(${Number(value[HANDLE_KEY])})`;
  const pairs = Object.entries(value).filter(([, item]) => item !== undefined);
  return `{${pairs.map(([key, item]) => `${stringLiteral(key)}=>${perlLiteral(item)}`).join(',')}}`;
}

async function* messagesFrom(chunks: AsyncIterable<Uint8Array>): AsyncGenerator<BridgeMessage> {
  let pending: Uint8Array[] = [];
  for await (const chunk of chunks) {
    pending.push(chunk);
    // Perl sends one message and then waits, so a message always ends with its chunk.
    if (chunk.at(-1) !== NEWLINE) continue;
    yield JSON.parse(fromBytes(Buffer.concat(pending))) as BridgeMessage;
    pending = [];
  }
}

/** Formats an error as the message that Perl dies with. */
export function formatDieMessage(error: unknown): string {
  if (error instanceof PerlDied) return error.message;
  if (!(error instanceof ModmakeError)) return `${(error instanceof Error && error.stack) || errorMessage(error)}\n`;
  const location = error.file ? `${error.file}${error.line ? `:${error.line}` : ''}: ` : '';
  return `${location}${error.message}\n${error.hint ? `  hint: ${error.hint}\n` : ''}`;
}

/** Answers Perl's calls until it closes its end. */
export async function serveBridge(
  input: AsyncIterable<Uint8Array>,
  write: (line: string) => void,
  host: BridgeHost,
): Promise<void> {
  const messages = messagesFrom(input);
  const send = (message: BridgeMessage) => write(`${perlLiteral(message)}\n`);

  async function answerUntilReply(): Promise<BridgeMessage | undefined> {
    for (;;) {
      const { done, value: message } = await messages.next();
      if (done) return undefined;
      if (message[0] !== 'call') return message;
      try {
        send(['return', await host(message[1], message[2], peer)]);
      } catch (error) {
        send(['die', formatDieMessage(error)]);
      }
    }
  }

  const peer: PerlPeer = {
    async call(name, args) {
      send(['call', name, args]);
      const reply = await answerUntilReply();
      if (reply?.[0] === 'return') return reply[1];
      throw new PerlDied(reply ? reply[1] : 'perl exited\n');
    },
  };
  await answerUntilReply();
}
