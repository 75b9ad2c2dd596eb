import { connect } from 'node:net';

/** A bare connection to a server of the test's own, for what HTTP clients will not send. */
export function rawConnection(url, text = '') {
  const socket = connect(new URL(url).port, '127.0.0.1');
  let received = '';
  socket.on('error', () => {});
  socket.on('data', (chunk) => {
    received += chunk.toString('latin1');
  });
  socket.write(text, 'latin1');
  const closed = new Promise((resolve) => socket.on('close', () => resolve(received)));
  return { socket, closed, received: () => received };
}

export const head = (line, ...headers) => [`${line} HTTP/1.1`, 'Host: app.test', ...headers, '', ''].join('\r\n');
