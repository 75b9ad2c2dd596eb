import type { Content } from '../../../settings/references.js';

export interface Hash {
  readonly scheme: 'bcrypt' | 'apr1' | 'sha1';
  readonly text: string;
}

interface PasswordFile {
  readonly hashes: ReadonlyMap<string, Hash>;
  readonly faults: readonly string[];
  readonly warnings: readonly string[];
}

const SCHEMES = [
  { scheme: 'bcrypt', prefix: /^\$2[aby]\$/, whole: /^\$2[aby]\$(0[4-9]|[12]\d|3[01])\$[./A-Za-z\d]{53}$/ },
  { scheme: 'apr1', prefix: /^\$apr1\$/, whole: /^\$apr1\$[^$]{0,8}\$[./A-Za-z\d]{22}$/ },
  { scheme: 'sha1', prefix: /^\{SHA\}/, whole: /^\{SHA\}[+/A-Za-z\d]{27}=$/ },
] as const;

const MAX_MESSAGES = 10;

/** Reads `user:hash` lines. No message quotes a line, since a mistaken one may be a password. */
export function parsePasswordFile({ text, origin }: Content): PasswordFile {
  const hashes = new Map<string, Hash>();
  const faults: string[] = [];
  const warnings: string[] = [];
  for (const [index, line] of text.split('\n').entries()) {
    if (/^\s*(#|$)/.test(line)) continue;
    const place = `${origin}:${index + 1}`;
    // Apache and nginx allow a comment as a third field.
    const [user, hash] = line.split(':').map((field) => field.trim());
    const known = SCHEMES.find(({ prefix }) => prefix.test(hash ?? ''));
    if (!user || !hash) {
      faults.push(`${place}: expected a user name, a colon and a password hash`);
    } else if (!known) {
      // The last line for a user wins even so: an older password must not go on working.
      hashes.delete(user);
      warnings.push(
        `${place}: this user cannot sign in, as the password is not hashed with bcrypt, apr1 or SHA-1; ` +
          'set it again with htpasswd -B',
      );
    } else if (known.whole.test(hash)) {
      hashes.set(user, { scheme: known.scheme, text: hash });
    } else {
      faults.push(`${place}: the ${known.scheme} hash is damaged or cut short; set it again with htpasswd -B`);
    }
  }
  if (hashes.size + faults.length + warnings.length === 0) warnings.push(`${origin} lists no users`);
  return { hashes, faults: firstFew(faults, origin), warnings: firstFew(warnings, origin) };
}

function firstFew(messages: string[], origin: string): string[] {
  if (messages.length <= MAX_MESSAGES + 1) return messages;
  return [...messages.slice(0, MAX_MESSAGES), `${origin}: and ${messages.length - MAX_MESSAGES} more such lines`];
}
