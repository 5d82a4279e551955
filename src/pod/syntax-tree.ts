/** Text, or a formatting code. */
export type Inline = string | FormattingCode;

export interface Span {
  content: Inline[];
}

/** A formatting code, such as `B<>`. For a link, `content` is the text to show, and the optional fields the target. */
export interface FormattingCode extends Span {
  letter: string;
  url?: Span;
  page?: Span;
  section?: Span;
}

export type PodBlock =
  | { kind: 'heading'; level: number; content: Inline[] }
  | { kind: 'paragraph'; content: Inline[] }
  | { kind: 'verbatim'; text: string }
  /** Raw roff from `=for man` or `=begin roff`. */
  | { kind: 'roff'; text: string }
  | PodList
  | PodListItem;

/** An item's body is the blocks that follow it. A list with no items is an indented quotation. */
export interface PodList {
  kind: 'list';
  indent: number;
  blocks: PodBlock[];
}

export interface PodListItem {
  kind: 'item';
  label: 'bullet' | number | Inline[];
  /** The text beside a bullet or a number. */
  content: Inline[];
}

/** How deep lists and regions, or formatting codes, may nest. */
export const MAX_NESTING = 200;
