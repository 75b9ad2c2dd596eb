/**
 * What a terminal would obey or a reader could not see: control codes (C0, DEL and C1), the controls of text direction,
 * line separators, and the code points that YAML does not allow in clear. The line feed is left to the caller.
 */
const CONTROLS = /[^\P{Cc}\n]|[\p{Bidi_Control}\u2028\u2029\u206A-\u206F\uFEFF\uFFF9-\uFFFB\uFFFE\uFFFF]/gu;
const REPLACEMENT = '\uFFFD';

export function hasControls(text: string): boolean {
  return text.search(CONTROLS) >= 0;
}

/** For text of several lines that other people had a hand in. */
export function printable(text: string): string {
  return text.replace(CONTROLS, REPLACEMENT);
}

/** For a name or a cell, which must not be able to pose as a line of its own. */
export function printableLine(text: string): string {
  return printable(text).replaceAll('\n', ' ');
}

/** For JSON, and for YAML that has its controls between double quotes. The text still parses to the same value. */
export function escapeControls(serialized: string): string {
  return serialized.replace(CONTROLS, (control) => `\\u${control.charCodeAt(0).toString(16).padStart(4, '0')}`);
}

export function formatJson(value: unknown): string {
  return escapeControls(JSON.stringify(value, null, 2));
}
