import { connect } from 'node:net';
import { connect as connectTls } from 'node:tls';

/**
 * A bare connection to a server of the test's own, for what HTTP clients will not send. `closed` resolves to all that
 * was received, and `error()` is the code with which the connection failed, if it did.
 */
export function rawConnection(url, text = '', options = {}) {
  const address = { host: '127.0.0.1', port: Number(new URL(url).port), ...options };
  const socket = url.startsWith('https') ? connectTls({ ...address, rejectUnauthorized: false }) : connect(address);
  let received = '';
  let error;
  socket.on('error', ({ code }) => {
    error = code;
  });
  socket.on('data', (chunk) => {
    received += chunk.toString('latin1');
  });
  socket.write(text, 'latin1');
  const closed = new Promise((resolve) => socket.on('close', () => resolve(received)));
  return { socket, closed, received: () => received, error: () => error };
}

export const head = (line, ...headers) => [`${line} HTTP/1.1`, 'Host: app.test', ...headers, '', ''].join('\r\n');

/** The status of each reply in what a connection has received. */
export const statusesIn = (text) => [...text.matchAll(/HTTP\/1\.1 (\d{3}) /g)].map(([, status]) => Number(status));
