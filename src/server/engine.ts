import { setFlagsFromString } from 'node:v8';

/** Each changes only how V8 spends memory and time. The figures are from the benchmark. */
const FLAGS = [
  // After a burst of WebSockets, V8 would expect every request's objects to last, and put them in the old generation:
  // 20 MiB of garbage a second, and a fifth fewer requests.
  '--no-allocation-site-pretenuring',
  // It would let the heap grow to four times what is in use before it collects.
  '--heap-growing-percent=30',
  // It would take up to 40 MiB to optimize the one huge function of undici's parser, to save a request 5%.
  '--no-wasm-dynamic-tiering',
  '--no-wasm-tier-up',
];

/** For a process that has loaded its state and is about to serve. While it loads, V8's defaults are the quicker. */
export function tuneForServing(): void {
  for (const flag of FLAGS) setFlagsFromString(flag);
}
