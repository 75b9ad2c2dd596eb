// An app that echoes WebSocket messages.
import { WebSocketServer } from 'ws';

new WebSocketServer({ host: '127.0.0.1', port: Number(process.argv[2]), backlog: 4096 }).on('connection', (socket) => {
  socket.on('error', () => {}).on('message', (data) => socket.send(data));
});
