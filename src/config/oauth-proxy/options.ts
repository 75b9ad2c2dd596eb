import { resolve } from 'node:path';
import { describeError, type Fault, formatFault } from '../../faults/fault.js';
import { refuseInlinePem } from '../../files/key-text-formats.js';
import type { Snapshot } from '../../files/snapshot.js';
import { type Peer, parseCaBundle, pinWarning } from '../../settings/ca-bundle.js';
import { parseCertificates } from '../../settings/pem.js';
import { NOT_EXPANDED, placeholderIn } from '../../settings/placeholders.js';
import type { Content } from '../../settings/references.js';
import { parseDuration } from '../../settings/values.js';
import { type Given, type Invocation, misspeltVariables, readFlags } from '../arguments.js';
import { variableOf } from '../flags.js';
import { secretFlagFault } from '../placeholders.js';
import { SIDECAR_FLAGS } from './flags.js';

/** What a sidecar was told, by flag name. Reading never throws: what is wrong goes to `faults`, to be shown together. */
export class Options {
  readonly faults: Fault[] = [];
  readonly warnings: string[] = [];
  readonly given: Map<string, Given>;

  private constructor(
    readonly invocation: Invocation,
    readonly files: Snapshot,
  ) {
    this.given = readFlags(invocation, SIDECAR_FLAGS, this.faults);
    this.warnings.push(...misspeltVariables(invocation, SIDECAR_FLAGS));
  }

  /** Flags, then `POSTERN_` variables, then oauth-proxy's variables, then the file. */
  static async read(invocation: Invocation, files: Snapshot): Promise<Options> {
    const options = new Options(invocation, files);
    const file = options.file('config');
    const inFile = file ? (await import('./toml.js')).readToml(file.text, file.origin, options.faults) : [];
    for (const [name, given] of [...options.inheritedVariables(), ...inFile]) {
      if (!options.given.has(name)) options.given.set(name, given);
    }
    return options;
  }

  /** Whether it was given, and not empty. */
  has(name: string): boolean {
    return this.given.get(name)?.values.some(Boolean) ?? false;
  }

  /** As in Go, an empty value is the same as none. */
  text(name: string): string {
    return this.given.get(name)?.values[0] || (SIDECAR_FLAGS[name]?.default ?? '');
  }

  list(name: string): string[] {
    const given = this.given.get(name)?.values.filter(Boolean) ?? [];
    return given.length > 0 ? given : [this.text(name)].filter(Boolean);
  }

  isOn(name: string): boolean {
    return this.text(name) === 'true';
  }

  /** In milliseconds. Go allows a sign, and the Greek letter for the micro sign. */
  duration(name: string): number {
    return this.parse(name, (text) => parseDuration(text.replace(/^\+/, '').replaceAll('\u03bc', 'µ'))) ?? 0;
  }

  /** Nothing if it is empty, or `convert` throws. */
  parse<T>(name: string, convert: (text: string) => T): T | undefined {
    const text = this.text(name);
    return text ? this.attempt(name, () => convert(text)) : undefined;
  }

  parseEach<T>(name: string, convert: (text: string) => T): T[] {
    return this.list(name).flatMap((text) => this.attempt(name, () => [convert(text)]) ?? []);
  }

  file(name: string): Content | undefined {
    return this.parse(name, (path) => this.read(path));
  }

  /** The text of a flag that holds a secret. */
  secret(name: string): string {
    const text = this.text(name);
    const fault = secretFlagFault(name, text, this.invocation.env);
    if (fault) this.fault(name, fault);
    return text;
  }

  /** The CAs in every file that the flag names, as PEM. The files count as one bundle. */
  caBundle(name: string, peer: Peer): string | undefined {
    const text = this.parseEach(name, (path) => parseCertificates(this.read(path))).join('');
    if (!text) return undefined;
    const origin = this.list(name).join(' with ');
    const pem = this.attempt(name, () => parseCaBundle({ text, origin }, peer));
    const warning = pem && pinWarning(pem, origin);
    if (warning) this.warn(name, warning);
    return pem;
  }

  /** Throws if it cannot. The sidecar reloads when the file changes. */
  read(...path: string[]): Content {
    const origin = resolve(this.invocation.cwd, ...path);
    refuseInlinePem(origin);
    try {
      return { origin, text: this.files.read(origin) };
    } catch (error) {
      if (!path.some((part) => placeholderIn(part, this.invocation.env))) throw error;
      throw new Error(`${NOT_EXPANDED}; write the file's path`);
    }
  }

  attempt<T>(name: string, work: () => T): T | undefined {
    try {
      return work();
    } catch (error) {
      for (const message of describeError(error).split('\n')) this.fault(name, message);
      return undefined;
    }
  }

  fault(name: string, message: string): void {
    this.faults.push({ source: this.sourceOf(name), message });
  }

  warn(name: string, message: string): void {
    this.warnings.push(formatFault({ source: this.sourceOf(name), message }));
  }

  /** Warns of each of these flags that was given. */
  ignore(names: readonly string[], why: string): void {
    for (const name of names) if (this.has(name)) this.warn(name, `has no effect ${why}`);
  }

  private sourceOf(name: string): string {
    return this.given.get(name)?.source ?? `--${name}`;
  }

  private inheritedVariables(): [string, Given][] {
    return Object.entries(SIDECAR_FLAGS).flatMap(([name, { inherited }]): [string, Given][] => {
      const source = variableOf(name).replace('POSTERN_', 'OAUTH2_PROXY_');
      const value = this.invocation.env[source];
      if (value && !inherited)
        this.warnings.push(`${source} has no effect, as in oauth-proxy; set ${variableOf(name)}`);
      return value && inherited ? [[name, { source, values: [value] }]] : [];
    });
  }
}
