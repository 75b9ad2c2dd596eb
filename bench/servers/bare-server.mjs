// The least that a Node.js server can do.
import { createServer } from 'node:http';

createServer((_, response) => response.end()).listen(Number(process.argv[2]), '127.0.0.1');
