/** Lets callers with the same key go one at a time. */
export class KeyedLock {
  private readonly last = new Map<string, Promise<void>>();

  /** Resolves when it is the caller's turn, to the function that ends the turn. */
  async take(key: string): Promise<() => void> {
    const before = this.last.get(key);
    let end = (): void => undefined;
    const turn = new Promise<void>((resolve) => {
      end = resolve;
    });
    this.last.set(key, turn);
    await before;
    return () => {
      if (this.last.get(key) === turn) this.last.delete(key);
      end();
    };
  }
}
