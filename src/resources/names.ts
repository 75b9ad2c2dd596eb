import { z } from 'zod';

/** Any name that fits in one segment of a URL's path. */
export const segmentName = z
  .string()
  .min(1, 'must not be empty')
  .max(512, 'must be at most 512 characters')
  .refine((name) => name !== '.' && name !== '..', 'may not be "." or ".."')
  .refine((name) => !/[/%]/.test(name), 'may not contain "/" or "%"')
  .refine((name) => !/[\p{Cc}\p{Cs}]/u.test(name), 'may not contain control characters');

/** With no colon, a group or provider cannot pose as a `system:` one. */
export const plainName = segmentName
  .refine((name) => name !== '~', 'may not be "~"')
  .refine((name) => !name.includes(':'), 'may not contain ":"');

/** Servers trim header values, so " alice" would reach some of them as "alice". */
export const userName = segmentName
  .refine((name) => name !== '~', 'may not be "~"')
  .refine((name) => !name.replace(/^b64:/, '').includes(':'), 'may not contain ":"')
  .refine((name) => name === name.trim(), 'may not start or end with a space');

const LABEL = '[a-z0-9]([-a-z0-9]*[a-z0-9])?';

/** RFC 1123, as Kubernetes has it for namespaces. */
export const dnsLabel = z
  .string()
  .max(63, 'must be at most 63 characters')
  .regex(new RegExp(`^${LABEL}$`), 'must be lower-case letters, digits and "-", and start and end with no "-"');

export const dnsSubdomain = z
  .string()
  .max(253, 'must be at most 253 characters')
  .regex(new RegExp(`^${LABEL}(\\.${LABEL})*$`), 'must be lower-case letters, digits, "-" and ".", as in a host name');
