/** Something that Postern depends on gave no usable answer. It ends as a 503: never a pass, never "wrong password". */
export class Outage extends Error {
  /** @param dependency What is down, in words that a user may see, such as "the directory". */
  constructor(
    readonly dependency: string,
    cause: unknown,
  ) {
    super(`${dependency} is unavailable`, { cause: cause instanceof Error ? cause : new Error(String(cause)) });
  }
}
