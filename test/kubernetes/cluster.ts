import { readFileSync } from 'node:fs';
import { request as httpRequest } from 'node:http';
import { createServer } from 'node:https';
import { constants, deflateSync } from 'node:zlib';
import { WebSocketServer } from 'ws';
import { startPostern } from '../support/postern.js';
import { listen } from '../support/programs.js';

export const POSTERN_TOKEN = 'the-token-of-posterns-own-account';

const POD = {
  apiVersion: 'v1',
  kind: 'Pod',
  metadata: { name: 'web', namespace: 'shop' },
  spec: { containers: [{ name: 'app' }] },
  status: { phase: 'Running' },
};
const PODS = { name: 'pods', singularName: 'pod', namespaced: true, kind: 'Pod', verbs: ['get', 'list', 'watch'] };
const POD_PATH = '/api/v1/namespaces/shop/pods/web';

export const tokenSecret = (name, token, account = 'postern') => ({
  apiVersion: 'v1',
  kind: 'Secret',
  type: 'kubernetes.io/service-account-token',
  metadata: { name, namespace: 'postern', annotations: { 'kubernetes.io/service-account.name': account } },
  stringData: { token },
});

/** Lets `subject` impersonate the user `name` on the cluster. */
export function mayImpersonate(subject, name) {
  const [apiVersion, metadata] = ['rbac.authorization.k8s.io/v1', { name: `as-${name}` }];
  const rules = [{ apiGroups: [''], resources: ['users'], verbs: ['impersonate'], resourceNames: [name] }];
  const roleRef = { apiGroup: 'rbac.authorization.k8s.io', kind: 'ClusterRole', ...metadata };
  return [
    { apiVersion, kind: 'ClusterRole', metadata, rules },
    { apiVersion, kind: 'ClusterRoleBinding', metadata, roleRef, subjects: [subject] },
  ];
}

/**
 * A stand-in for a cluster. A Postern hub, given the example's own RBAC, authenticates, impersonates and authorizes.
 * In front of it one pod is faked, since a hub runs none. `seen` lists every request, and `routes` can answer a path.
 */
export async function startCluster(ca, objects) {
  const files = Object.fromEntries(
    ['rbac.yaml', 'team.yaml'].map((name) => [name, readFileSync(`examples/kubernetes-front/${name}`)]),
  );
  const hub = await startPostern(
    { manifests: ['policy.yaml', ...Object.keys(files)] },
    { files, objects: [tokenSecret('first', POSTERN_TOKEN), ...objects] },
  );
  const seen = [];
  const routes = {
    [POD_PATH]: (_, response) => sendJson(response, POD),
    [`${POD_PATH}/log`]: (_, response) => response.writeHead(200).write('a line of the log\n'),
    async '/api/v1'(_, response) {
      const listed = await fetch(`${hub.url}/api/v1`, { headers: { authorization: `Bearer ${POSTERN_TOKEN}` } });
      const list = await listed.json();
      sendJson(response, { ...list, resources: [...list.resources, PODS] });
    },
  };
  const tls = { ...ca.server(), ca: ca.cert, requestCert: true, rejectUnauthorized: false };
  const server = createServer(tls, (request, response) => {
    seen.push(request);
    const path = request.url.split('?')[0];
    if (routes[path]) return routes[path](request, response);
    const onward = httpRequest(hub.url + request.url, { method: request.method, headers: request.rawHeaders });
    onward.on('response', (reply) => reply.pipe(response.writeHead(reply.statusCode, reply.headers)));
    request.pipe(onward).on('error', () => response.destroy());
    response.on('close', () => onward.destroy());
  });
  server.on('upgrade', (request, socket, head) => {
    seen.push(request);
    socket.on('error', () => {});
    if (request.headers.upgrade === 'SPDY/3.1') forwardPort(socket);
    else new WebSocketServer({ noServer: true }).handleUpgrade(request, socket, head, execCat);
  });
  return { port: await listen(server), seen, routes };
}

export function sendJson(response, body, status = 200) {
  response.writeHead(status, { 'content-type': 'application/json' }).end(JSON.stringify(body));
}

/** `cat`, over v5.channel.k8s.io. A message's first byte is its stream: 0 input, 1 output, 3 the result, 255 a close. */
function execCat(socket) {
  socket.on('message', (message) => {
    if (message[0] === 0) socket.send(Buffer.concat([Buffer.of(1), message.subarray(1)]));
    if (message[0] === 255) socket.send(Buffer.from('\x03{"status":"Success"}'), () => socket.close(1000));
  });
}

/** A port that echoes, over SPDY/3.1: each new stream is accepted with no headers, and data frames are sent back. */
function forwardPort(socket) {
  const protocol = 'X-Stream-Protocol-Version: portforward.k8s.io';
  socket.write(`HTTP/1.1 101 Switching Protocols\r\nConnection: Upgrade\r\nUpgrade: SPDY/3.1\r\n${protocol}\r\n\r\n`);
  // Header blocks are parts of one zlib stream, so only the first has its two-byte header.
  const firstBlock = deflateSync(Buffer.alloc(4), { level: 0, finishFlush: constants.Z_SYNC_FLUSH });
  let streams = 0;
  let pending = Buffer.alloc(0);
  socket.on('data', (data) => {
    pending = Buffer.concat([pending, data]);
    while (pending.length >= 8 && pending.length >= 8 + pending.readUIntBE(5, 3)) {
      const frame = pending.subarray(0, 8 + pending.readUIntBE(5, 3));
      pending = pending.subarray(frame.length);
      if (frame[0] < 0x80 && frame.length > 8) socket.write(frame);
      if (frame.readUInt32BE(0) !== 0x80030001) continue;
      const block = firstBlock.subarray(streams++ === 0 ? 0 : 2);
      socket.write(Buffer.concat([Buffer.of(0x80, 3, 0, 2, 0, 0, 0, 4 + block.length), frame.subarray(8, 12), block]));
    }
  });
}
