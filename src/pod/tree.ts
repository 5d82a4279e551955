/** Text, or a formatting code. */
export type Inline = string | Code;

export interface Span {
  content: Inline[];
}

/** A formatting code, such as `B<>`. For a link, `content` is the text to show, and the optional fields the target. */
export interface Code extends Span {
  letter: string;
  url?: Span;
  page?: Span;
  section?: Span;
}

export type Block =
  | { kind: 'heading'; level: number; content: Inline[] }
  | { kind: 'paragraph'; content: Inline[] }
  | { kind: 'verbatim'; text: string }
  /** Raw roff from `=for man` or `=begin roff`. */
  | { kind: 'roff'; text: string }
  | List
  | Item;

/** An item's body is the blocks that follow it. A list with no items is an indented quotation. */
export interface List {
  kind: 'list';
  indent: number;
  blocks: Block[];
}

export interface Item {
  kind: 'item';
  label: 'bullet' | number | Inline[];
  /** The text beside a bullet or a number. */
  content: Inline[];
}

/** How deep lists and regions, or formatting codes, may nest. */
export const MAX_NESTING = 200;
