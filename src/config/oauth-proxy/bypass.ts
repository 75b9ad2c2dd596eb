import type { Options } from './options.js';

/** One of Go's regular expressions, which match anywhere in a text. */
export interface Pattern {
  matches(text: string): boolean;
  matchesInAnyCase(text: string): boolean;
}

/** What needs no sign-in. At most one of the lists has entries. */
export interface BypassSettings {
  readonly only: readonly Pattern[];
  readonly allBut: readonly Pattern[];
  readonly preflight: boolean;
}

export async function bypassSettings(options: Options, prefix: string): Promise<BypassSettings> {
  const preflight = options.isOn('skip-auth-preflight');
  const flag = options.has('bypass-auth-for') ? 'bypass-auth-for' : 'skip-auth-regex';
  if (flag === 'bypass-auth-for') options.ignore(['skip-auth-regex'], 'beside --bypass-auth-for, which replaces it');
  for (const name of [flag, 'bypass-auth-except-for']) {
    const empty = options.given.get(name)?.values.includes('');
    if (empty) options.fault(name, 'is empty, and would match every path; leave it out, or write ^/ if that is meant');
  }
  const inverted = options.has('bypass-auth-except-for');
  if (inverted && options.has(flag)) options.fault('bypass-auth-except-for', `cannot be set together with --${flag}`);
  if (!inverted && !options.has(flag)) return { only: [], allBut: [], preflight };

  // JavaScript's own engine has another syntax, and a visitor's path could make it backtrack for minutes.
  const { RE2JS } = await import('re2js');
  const compile = (source: string): Pattern => {
    const [exact, anyCase] = [RE2JS.compile(source), RE2JS.compile(source, RE2JS.CASE_INSENSITIVE | RE2JS.DOTALL)];
    return { matches: (text) => exact.test(text), matchesInAnyCase: (text) => anyCase.test(text) };
  };
  // oauth-proxy protects whatever holds its prefix, anywhere in the path, so deployments count on that.
  const own = inverted ? [compile(`${RE2JS.quote(prefix || '/')}*`)] : [];
  const allBut = [...options.parseEach('bypass-auth-except-for', compile), ...own];
  return { only: options.parseEach(flag, compile), allBut, preflight };
}
