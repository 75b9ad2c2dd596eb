import { connect, createServer } from 'node:net';
import { atEnd, listen } from './programs.js';

/** The network between Postern and a server on loopback, which can be cut, or made to swallow everything. */
export async function startRelay(target) {
  const sockets = new Set();
  let state = 'whole';
  const become = (next) => {
    state = next;
    for (const socket of sockets) next === 'hung' ? socket.unpipe() : socket.destroy();
  };
  const track = (socket) => {
    sockets.add(socket);
    return socket.on('error', () => {}).on('close', () => sockets.delete(socket));
  };
  const server = createServer({ noDelay: true }, (near) => {
    track(near);
    if (state === 'cut') near.destroy();
    if (state !== 'whole') return;
    const far = track(connect({ port: target, host: '127.0.0.1', noDelay: true }));
    near.pipe(far.on('error', () => near.destroy())).pipe(near.on('error', () => far.destroy()));
  });
  const port = await listen(server);
  atEnd(() => become('cut'));
  return { port, cut: () => become('cut'), hang: () => become('hung'), mend: () => become('whole') };
}
