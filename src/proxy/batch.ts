let batch: (() => void)[] = [];

function sendAll(): void {
  const due = batch;
  batch = [];
  for (const send of due) send();
}

/**
 * Runs `send`, which must not throw, once this turn of the event loop has read all that has arrived. A write that has
 * to wake its reader costs about as much as the rest of a request, and writes that follow each other wake it only once.
 */
export function sendWithOthers(send: () => void): void {
  if (batch.push(send) === 1) setImmediate(sendAll);
}
