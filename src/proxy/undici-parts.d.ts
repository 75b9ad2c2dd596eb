// undici's index also loads fetch, WebSocket, caches and mocks, none of which forwarding needs. Its parts have no types.
declare module 'undici/lib/dispatcher/pool.js' {
  export { Pool as default } from 'undici';
}
declare module 'undici/lib/core/connect.js' {
  export { buildConnector as default } from 'undici';
}
