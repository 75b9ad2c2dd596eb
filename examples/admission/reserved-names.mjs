// A validating webhook that keeps some project names back. Usage: node reserved-names.mjs CERT KEY [PORT]
import { readFileSync } from 'node:fs';
import { createServer } from 'node:https';
import { json } from 'node:stream/consumers';

const RESERVED = ['billing', 'security'];

const [cert, key, port = 9443] = process.argv.slice(2);

createServer({ cert: readFileSync(cert), key: readFileSync(key) }, async (incoming, outgoing) => {
  try {
    const { apiVersion, kind, request } = await json(incoming);
    const allowed = !RESERVED.includes(request.name);
    const status = allowed ? undefined : { code: 403, message: `"${request.name}" is reserved` };
    outgoing.setHeader('content-type', 'application/json');
    outgoing.end(JSON.stringify({ apiVersion, kind, response: { uid: request.uid, allowed, status } }));
  } catch {
    outgoing.writeHead(400).end('expected an AdmissionReview');
  }
}).listen(port, '127.0.0.1');
