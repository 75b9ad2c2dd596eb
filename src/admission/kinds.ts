import type { Kind } from '../resources/kind.js';
import { SecurityContextConstraints } from './scc/constraint.js';
import { MutatingWebhookConfiguration, ValidatingWebhookConfiguration } from './webhooks/configuration.js';

/** Kept apart from the other kinds, so that a plain proxy never loads them. */
export const ADMISSION_KINDS: readonly Kind[] = [
  SecurityContextConstraints,
  MutatingWebhookConfiguration,
  ValidatingWebhookConfiguration,
];
