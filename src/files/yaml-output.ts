import { Document, Scalar, visit } from 'yaml';
import { escapeControls, hasControls } from '../telemetry/terminal-text.js';

/** YAML that is safe to show in a terminal, and parses to the same value. */
export function stringifyYaml(value: unknown): string {
  // Go reads YAML 1.1, where a bare `no` or `on` is not text.
  const document = new Document(value, { version: '1.1', aliasDuplicateObjects: false });
  visit(document, {
    Scalar(_key, scalar) {
      // Only between double quotes does an escape stand for a character.
      if (typeof scalar.value === 'string' && hasControls(scalar.value)) scalar.type = Scalar.QUOTE_DOUBLE;
    },
  });
  return escapeControls(document.toString({ lineWidth: 0, doubleQuotedAsJSON: true }));
}
