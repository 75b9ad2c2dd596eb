// A proxy as plain as its libraries allow: node:http and undici, with no authentication and no rules.
import { createServer } from 'node:http';
import { Pool } from 'undici';

const [port, upstream] = process.argv.slice(2);
const pool = new Pool(upstream);

createServer((request, response) => {
  const { connection: _, ...headers } = request.headers;
  pool.dispatch(
    { method: request.method, path: request.url, headers },
    {
      onConnect() {},
      onHeaders(status, raw, resume) {
        response
          .writeHead(
            status,
            raw.map((part) => part.toString('latin1')),
          )
          .on('drain', resume);
        return true;
      },
      onData: (chunk) => response.write(chunk),
      onComplete: () => response.end(),
      onError: () => response.destroy(),
    },
  );
}).listen(Number(port), '127.0.0.1');
