// An authenticating proxy as it is commonly put together in Node.js.
import { Agent, createServer } from 'node:http';
import httpProxy from 'http-proxy';
import { getIronSession } from 'iron-session';

const [port, target, password] = process.argv.slice(2);
const proxy = httpProxy.createProxyServer({ target, agent: new Agent({ keepAlive: true }), xfwd: true });
proxy.on('error', (_error, _request, response) => response.destroy());

createServer(async (request, response) => {
  const { user } = await getIronSession(request, response, { cookieName: 'session', password });
  if (user) proxy.web(request, response, { headers: { 'x-forwarded-user': user } });
  else response.writeHead(401).end();
}).listen(Number(port), '127.0.0.1');
